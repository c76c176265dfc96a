import * as Effect from "effect/Effect"
import { botData, chatData, memory, on, Schema, start } from "teletree"
import { describe, expect, it } from "vitest"
import { durableMemory, gate, manualClock, runBot, serveSimulator } from "../support/bot.ts"
import { flakyStorage } from "../support/flaky-storage.ts"
import { textUpdate } from "../support/updates.ts"

const Count = chatData("count", Schema.Int, { default: 0 })
const counter = on("message")
  .chain(Count)
  .endpoint(async ({ count, message, reply }) => reply(`${await count.update((n) => n + 1)} ${message.text}`))
const never = new Promise<void>(() => {})

describe("after a crash", () => {
  it("handles the slow update that was cut short, and not the later one that was done", async () => {
    const storage = flakyStorage()
    const hanging = on("message")
      .branch((t) => t.filter(({ message }) => message.text === "slow").endpoint(() => never))
      .branch(counter)
    const before = await runBot(hanging, { storage })
    for (const [chat, text] of [
      [1, "slow"],
      [1, "behind"],
      [2, "quick"],
    ] as const)
      before.sim.push({ message: textUpdate(chat, text).message })
    await expect.poll(() => storage.entries("data/")).toEqual({ "c/2/data/count": "1" })
    await expect.poll(() => before.sim.pending()).toEqual([])
    await before.crash()

    const after = await runBot(counter, { storage })
    await expect.poll(() => storage.entries("inbox/")).toEqual({})
    expect(after.texts()).toEqual(["1 slow", "2 behind"])
  })

  it("keeps new updates behind the replayed ones though the clock has gone back", async () => {
    const storage = flakyStorage()
    const hanging = on("message").endpoint(() => never)
    for (const [year, text] of [
      [2031, "first"],
      [2030, "second"],
    ] as const) {
      const { sim, crash } = await runBot(hanging, { storage }, manualClock(Date.UTC(year, 0)))
      sim.push({ message: textUpdate(1, text).message })
      await expect.poll(async () => JSON.stringify(await storage.entries("inbox/"))).toContain(text)
      await crash()
    }
    await expect.poll((await runBot(counter, { storage })).texts).toEqual(["1 first", "2 second"])
  })

  it("sets aside an update that keeps killing the process, blames no other, and can replay it", async () => {
    const storage = flakyStorage()
    const { sim } = await serveSimulator()
    sim.stub("sendMessage", () => ({}))
    const ran: Array<string> = []
    // The poison kills the process a moment after it starts. The others finish only if it is not running.
    const life = async (deadly: boolean) => {
      const [poisoned, reported] = [gate(), gate()]
      let dying = false
      const handler = on("message").endpoint(async ({ message }) => {
        ran.push(message.text!)
        if (message.text === "poison" && deadly) {
          dying = true
          poisoned.open()
        }
        await new Promise(setImmediate)
        if (dying) await never
      })
      // Nothing commits once the process is dying.
      const clock = manualClock()
      const dead = {
        ...storage,
        open: async (context: any) => {
          const store = await storage.open(context)
          return {
            ...store,
            commit: (batch: any) => (dying ? new Promise<boolean>(() => {}) : store.commit(batch)),
            close() {},
          }
        },
      }
      const errors: Array<any> = []
      const starting = runBot(
        handler,
        {
          storage: dead,
          token: sim.token,
          transport: sim.transport,
          onError: ({ error }) => (errors.push(error), reported.open()),
        },
        clock,
      )
      await starting
      clock.advance("5 seconds")
      const died = await Promise.race([poisoned.passed.then(() => true), reported.passed.then(() => false)])
      return { died, errors, starting }
    }
    for (const [chat, text] of [
      [1, "bystander 1"],
      [2, "poison"],
      [3, "bystander 3"],
      [2, "behind"],
    ] as const)
      sim.push({ message: textUpdate(chat, text).message })
    let crashes = 0
    let last = await life(true)
    while (last.died) {
      crashes++
      await (await last.starting).crash()
      last = await life(true)
    }
    const { bot, crash } = await last.starting
    await expect.poll(() => storage.entries("inbox/")).toEqual({})
    expect(crashes).toBe(5)
    const listed = await bot.setAside.list()
    expect(listed.map(({ update }) => update?.message?.text)).toEqual(["poison"])
    expect(last.errors).toMatchObject([{ _tag: "SetAside", id: listed[0]!.id }])
    expect(ran.filter((text) => text === "behind")).toHaveLength(1)
    await crash()

    const mended = await runBot(counter, { storage })
    expect(await mended.bot.setAside.replay(listed[0]!.id)).toBe(true)
    await expect.poll(mended.texts).toEqual(["1 poison"])
    expect(await mended.bot.setAside.replay(listed[0]!.id)).toBe(false)
    expect(await mended.bot.setAside.list()).toEqual([])
  })

  it("runs suspects one at a time once the process has stayed up, and everything else at once", async () => {
    const [storage, clock, slow] = [durableMemory(), manualClock(), gate()]
    const store = await storage.open({ now: Date.now })
    const puts = [
      { lane: "1", update: textUpdate(1, "slow"), starts: 3 },
      { lane: "2", update: textUpdate(2, "last try"), starts: 3 },
      { lane: "3", update: textUpdate(3, "suspect"), starts: 2 },
      { lane: "4", update: textUpdate(4, "bystander"), starts: 1 },
    ].map((record, at) => ({ key: `123456/inbox/${record.lane}/${at}`, value: JSON.stringify(record), version: 1 }))
    await store.commit({ checks: [], puts, deletes: [] })
    await store.close()
    const ran: Array<string> = []
    const handler = on("message").endpoint(async ({ message }) => {
      ran.push(message.text!)
      if (message.text === "slow") await slow.passed
    })
    const { bot } = await runBot(handler, { storage }, clock)
    await bot.feed(textUpdate(5, "new"))
    await expect.poll(() => ran.toSorted()).toEqual(["bystander", "new"])
    clock.advance("5 seconds")
    await expect.poll(() => ran.slice(2)).toEqual(["suspect", "slow"])
    clock.advance("1 minute")
    await bot.feed(textUpdate(5, "meanwhile"))
    slow.open()
    await expect.poll(() => ran.slice(4)).toEqual(["meanwhile", "last try"])
  })

  it.each([
    "{oops",
    '{"lane":"1","timer":5}',
    '{"lane":"1","timer":{"key":7,"token":"t"}}',
    '{"lane":"1","timer":{"key":"k","token":"","record":{"token":"","at":1,"to":{"chat_id":1}}}}',
  ])("keeps the damaged inbox entry %s out of the way, until it is discarded", async (value) => {
    const storage = durableMemory()
    const store = await storage.open({ now: Date.now })
    await store.commit({ checks: [], puts: [{ key: "123456/inbox/1/0abc", value, version: 1 }], deletes: [] })
    await store.close()
    const { bot, logs } = await runBot(counter, { storage })
    expect(logs).toEqual([expect.stringContaining("cannot be read")])
    expect(await bot.setAside.list()).toEqual([{ id: "0abc", update: undefined }])
    expect(await bot.setAside.discard("0abc")).toBe(true)
    expect(await bot.setAside.list()).toEqual([])
  })
})

describe.each([
  ["a durable storage", durableMemory],
  ["memory", memory],
])("repeats, on %s", (_, storage) => {
  it("are dropped while the update runs and afterwards, but a lower or reused id is new", async () => {
    const { bot, texts } = await runBot(counter, { storage: storage() })
    const update = { ...textUpdate(1, "a"), update_id: 900 }
    await Promise.all([bot.feed(update), bot.feed(update)])
    await bot.feed(update)
    await bot.feed({ ...textUpdate(1, "lower"), update_id: 5 })
    await bot.feed({ ...textUpdate(1, "reused"), update_id: 900 })
    expect(texts()).toEqual(["1 a", "2 lower", "3 reused"])
  })
})

it("drops a repeat after a restart, and forgets it after two days", async () => {
  const [storage, clock, update] = [flakyStorage(), manualClock(), textUpdate(1, "a")]
  const before = await runBot(counter, { storage }, clock)
  await before.bot.feed(update)
  await before.crash()
  const after = await runBot(counter, { storage }, clock)
  await after.bot.feed(update)
  expect(after.texts()).toEqual([])
  clock.advance("2 days")
  expect(await storage.entries("seen/")).toEqual({})
})

describe("a storage outage", () => {
  it("pauses intake, so that Telegram keeps the updates, and then resumes", async () => {
    const storage = flakyStorage()
    const { sim, bot, texts, logs } = await runBot(counter, { storage })
    storage.down = "commits"
    sim.user().send("a")
    await expect.poll(bot.trouble).toContain("disk full")
    expect([sim.pending().length, texts()]).toEqual([1, []])
    storage.down = "nothing"
    await expect.poll(texts).toEqual(["1 a"])
    expect(bot.trouble()).toBeUndefined()
    expect(logs).toEqual([expect.stringContaining("disk full"), expect.stringContaining("works again")])
  })

  it("does not count against a handler's deadline", async () => {
    const [storage, clock] = [flakyStorage(), manualClock()]
    const handler = on("message")
      .inspect(() => void (storage.down = "everything"))
      .branch(counter)
    const { bot, texts, errors } = await runBot(handler, { storage, deadline: "10 seconds" }, clock)
    const feeding = Promise.resolve(bot.feed(textUpdate(1, "a")))
    await expect.poll(bot.trouble).toBeDefined()
    clock.advance("1 hour")
    storage.down = "nothing"
    await expect.poll(() => (bot.trouble() && clock.advance(500), texts())).toEqual(["1 a"])
    await feeding
    expect(errors).toEqual([])
  })

  it.each(["inbox/", "data/"])("that loses the answer to a commit of %s applies it once", async (part) => {
    const storage = flakyStorage()
    const { bot, texts } = await runBot(counter, { storage })
    storage.loseAnswerOf = ({ puts }) => puts.some(({ key }) => key.includes(part))
    await bot.feed(textUpdate(1, "a"))
    expect(storage.loseAnswerOf).toBeUndefined()
    storage.loseAnswerOf = () => true
    await bot.use(Count, { chatId: 1 }, ({ count }) => count.update((n) => n + 10))
    await bot.feed(textUpdate(1, "b"))
    expect(texts()).toEqual(["1 a", "12 b"])
  })
})

it("commits many lanes in one batch", async () => {
  const storage = flakyStorage()
  const Total = botData("total", Schema.Int, { default: 0 })
  const { bot } = await runBot(
    on("message")
      .chain(Total)
      .endpoint(({ total }) => total.update((n) => n + 1)),
    { storage },
  )
  const burst = () => Promise.all(Array.from({ length: 200 }, (_, index) => bot.feed(textUpdate(index + 1, "hi"))))
  // The first reads are few at a time, until the size of the entries is known.
  await burst()
  storage.commits.length = 0
  await burst()
  expect(storage.commits.length).toBe(2)
  expect(await storage.entries("data/")).toEqual({ "b/data/total": "400" })
})

it("refuses data of a newer format and leaves it untouched", async () => {
  const storage = flakyStorage()
  const store = await storage.open({ now: Date.now })
  await store.commit({ checks: [], puts: [{ key: "1/format", value: "2", version: 1 }], deletes: [] })
  await store.close()
  await expect(start(counter, { token: "1:A", storage })).rejects.toMatchObject({
    message: expect.stringMatching(/format 2.*Upgrade/),
  })
  expect(storage.commits).toHaveLength(1)
})

it("keeps two bots on one storage apart", async () => {
  const storage = durableMemory()
  for (const token of ["1:A", "2:B"]) {
    const { sim } = await serveSimulator({ token })
    const bot = await start(counter, { token, transport: sim.transport, storage })
    expect(await bot.use(Count, { chatId: 1 }, ({ count }) => count.update((n) => n + 1))).toBe(1)
    await bot.stop()
  }
})

it("leaves an update that a stop could not finish with Telegram, if the storage would forget it", async () => {
  const began = gate()
  const { sim, bot, logs } = await runBot(on("message").endpoint(() => (began.open(), never)))
  sim.stub("getUpdates", (params, original) =>
    params.timeout !== 0 && params.offset !== undefined ? never : original(),
  )
  const [update] = sim.user().send("a")
  await began.passed
  await bot.stop()
  expect(logs).toEqual([expect.stringContaining("1 updates unfinished")])
  expect(sim.calls.at(-1)).toMatchObject({ method: "getUpdates", params: { offset: update!.update_id } })
})

it("knows repeats whose ids are hashes, even two that would share a slot", async () => {
  const { running, texts } = await runBot(counter, { storage: durableMemory() })
  for (const [update_id, text] of [
    [7, "a"],
    [7 + 65_536, "b"],
    [7, "a, reworded"],
  ] as const) {
    const accepting = running.intake.accept([{ ...textUpdate(1, text), update_id }], {
      repeatsById: true,
      untilHandled: true,
    })
    await Effect.runPromise(accepting)
  }
  expect(texts()).toEqual(["1 a", "2 b"])
})
