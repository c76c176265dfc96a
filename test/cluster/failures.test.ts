import { job, on, tree } from "teletree"
import { cluster } from "teletree/cluster"
import { expect, it, onTestFinished, vi } from "vitest"
import { describeServer, redisTool } from "../storage/backends.ts"
import { gate } from "../support/bot.ts"
import { chatWithId, otherUpdate, person, textUpdate } from "../support/updates.ts"
import { Count, counter, fleetOn } from "./fleet.ts"

describeServer("redis", "failures in a cluster", (server) => {
  it("loses nothing to an outage of Telegram, and keeps each chat's order", async () => {
    const { add, sim, sent } = await fleetOn(server().url)
    const { handler } = counter()
    const both = [await add(handler, { concurrency: 4 }), await add(handler, { concurrency: 4 })]
    const end = sim.fail(() => true, { code: 502, description: "Bad Gateway" }, Infinity)
    const chats = Array.from({ length: 20 }, (_, index) => index + 1)
    for (const text of ["a", "b", "c"]) await both[0]!.accept(...chats.map((id) => textUpdate(id, text)))
    await expect.poll(() => both.every(({ running }) => running.client.outage?.trouble)).toBe(true)
    end()
    await expect.poll(both[0]!.inbox).toEqual([])
    for (const id of chats) {
      const texts = sent().flatMap(({ chat_id, text }) => (chat_id === id ? [text] : []))
      expect([...new Set(texts)]).toEqual(["1 a", "2 b", "3 c"])
    }
    expect(await both[1]!.bot.failed.list()).toEqual([])
  })

  it("retries failed work once, whichever instances ask", async () => {
    const { add, texts } = await fleetOn(server().url)
    const first = await add(on("message").endpoint(() => Promise.reject(new Error("no database"))))
    await first.bot.feed(textUpdate(1, "a"))
    await first.bot.stop()
    const both = [await add(counter().handler), await add(counter().handler)]
    const [{ id }] = (await both[0]!.bot.failed.list()) as any
    await Promise.all(both.map(({ bot }) => bot.failed.retry(id)))
    await both[1]!.bot.feed(textUpdate(1, "b"))
    expect([texts(), await both[1]!.bot.failed.list()]).toEqual([["1 a", "2 b"], []])
  })

  it("keeps its locks when the time of day steps back", async () => {
    const { add, prefix, logs } = await fleetOn(server().url)
    const { handler, started } = counter()
    const one = await add(handler, { cluster: cluster(server().url, { prefix, lockDuration: 1000 }) })
    await one.accept(textUpdate(1, "wait"))
    await expect.poll(() => [started, logs]).toEqual([["wait"], [expect.stringContaining("leads the cluster")]])
    const { now } = Date
    const stepped = vi.spyOn(Date, "now").mockImplementation(() => now() - 600_000)
    onTestFinished(() => stepped.mockRestore())
    // Locks expire by Redis's clock, which no test can move.
    await new Promise((resolve) => setTimeout(resolve, 1500))
    expect([started, logs]).toEqual([["wait"], [expect.stringContaining("leads the cluster")]])
  })

  it("leaves room for updates when many timers are due", async () => {
    const { add, texts } = await fleetOn(server().url)
    const held = gate()
    let started = 0
    const Slow = job("slow", {}, () => (started++, held.passed))
    const trees = on("message").chain(Slow).branch(counter().handler)
    const both = [await add(trees, { concurrency: 4 }), await add(trees, { concurrency: 4 })]
    await both[0]!.bot.use(Slow, { chatId: 1 }, async ({ slow }) => {
      for (let id = 100; id < 140; id++) await slow.of(id).schedule({ after: 0 })
    })
    await expect.poll(() => started).toBe(6)
    await both[1]!.bot.feed(textUpdate(1, "live"))
    expect([texts(), started]).toEqual([["1 live"], 6])
    held.open()
    await expect.poll(() => started).toBe(40)
  })

  it("makes an answer wait for the join request that another instance is handling", async () => {
    const { add, texts } = await fleetOn(server().url)
    const held = gate()
    const asking = on("chat_join_request")
      .chain(Count)
      .endpoint(async ({ count, api }) => {
        await count.of(5).set(10)
        await api.sendMessage({ chat_id: 5, text: "Why?" })
        await held.passed
      })
    const trees = tree().branch(asking).branch(counter().handler)
    const first = await add(trees, { concurrency: 1 })
    const request = { chat: chatWithId(-7), from: person(5), user_chat_id: 5, date: 1 }
    await first.accept(otherUpdate("chat_join_request", request))
    await expect.poll(texts).toEqual(["Why?"])
    const second = await add(trees, { concurrency: 2 })
    await second.accept(textUpdate(5, "answer"))
    await second.bot.feed(textUpdate(6, "bystander"))
    held.open()
    await expect.poll(texts).toEqual(["Why?", "1 bystander", "11 answer"])
  })

  it("counts no start when a lane is handed over at a stop", async () => {
    const { add } = await fleetOn(server().url)
    const { handler, started } = counter()
    for (let round = 1; round <= 4; round++) {
      const { bot, accept, inbox } = await add(handler)
      if (round === 1) await accept(textUpdate(1, "wait"))
      await expect.poll(() => started.length).toBe(round)
      expect((await inbox()).map(({ value }) => JSON.parse(value).starts)).toEqual([undefined])
      await bot.stop()
    }
  })

  it("goes on after a FLUSHALL, and commits the updates that were running", async () => {
    const { add, sim, texts, logs } = await fleetOn(server().url)
    const held = gate()
    let [began, runs] = [0, 0]
    const Tick = job("tick", { scope: "bot", schedule: { every: "1 second" } }, () => ++runs)
    const trees = on("message")
      .chain(Tick)
      .filter(async () => (began++, await held.passed, true))
      .branch(counter().handler)
    const [one] = [await add(trees, { concurrency: 2 }), await add(trees, { concurrency: 2 })]
    const chats = [1, 2, 3]
    await one.accept(...chats.map((id) => textUpdate(id, "a")))
    await expect.poll(() => began).toBe(3)
    await redisTool(server().url).flushall()
    const losses = () => logs.filter((line) => line.includes("has lost this bot's data")).length
    await expect.poll(losses).toBe(2)
    held.open()
    await expect.poll(texts).toEqual(["1 a", "1 a", "1 a"])
    const before = runs
    await expect.poll(() => runs).toBeGreaterThan(before + 1)
    await add(trees)
    for (const id of chats) sim.push({ message: textUpdate(id, "b").message })
    await expect.poll(() => texts().slice(3)).toEqual(["2 b", "2 b", "2 b"])
    expect(losses()).toBe(2)
  })
})
