import Database from "better-sqlite3"
import fc from "fast-check"
import { join } from "node:path"
import { botData, chatData, dialogue, eraser, on, Schema, states, userData } from "teletree"
import { sqlite } from "teletree/sqlite"
import { describe, expect, it } from "vitest"
import { gate, manualClock, runBot } from "../support/bot.ts"
import { flakyStorage } from "../support/flaky-storage.ts"
import { scratchFolder } from "../support/process.ts"
import { person, textUpdate } from "../support/updates.ts"

const Count = chatData("count", Schema.Int, { default: 0 })
const Score = userData("score", Schema.Int, { default: 0 })
const Total = botData("total", Schema.Int, { default: 0 })
const withAll = on("message").chain(Count).chain(Score).chain(Total)
const addOne = (n: number) => n + 1

it("is read only when asked for, and removed when it is back at its default", async () => {
  const storage = flakyStorage()
  const { bot } = await runBot(
    withAll.endpoint(({ count, message }) => count.update((n) => n + Number(message.text))),
    { storage },
  )
  await bot.feed(textUpdate(1, "2"))
  expect(storage.reads.filter((key) => key.includes("data/"))).toEqual(["123456/c/1/data/count"])
  expect(await storage.entries("data/")).toEqual({ "c/1/data/count": "2" })
  await bot.feed(textUpdate(1, "-2"))
  expect(await storage.entries("data/")).toEqual({})
})

it("round-trips dates, maps, sets, bigints and any text through SQLite", async () => {
  const schema = Schema.Struct({
    at: Schema.Date,
    ranks: Schema.ReadonlyMap(Schema.Int, Schema.BigInt),
    tags: Schema.ReadonlySet(Schema.String),
  })
  const Rich = botData("rich", schema, { default: { at: new Date(0), ranks: new Map(), tags: new Set<string>() } })
  const value = { at: new Date(1e12 + 1), ranks: new Map([[1, 2n ** 80n]]), tags: new Set(["a'b\0", "\ud83d", "🙂"]) }
  const storage = sqlite(join(scratchFolder(), "bot.db"))
  const before = await runBot(on("message"), { storage })
  await before.bot.use(Rich, ({ rich }) => rich.set(value))
  await before.crash()
  const { bot } = await runBot(on("message"), { storage })
  expect(await bot.use(Rich, ({ rich }) => rich.get())).toEqual(value)
})

it("gives each reader a copy of the default", async () => {
  const List = chatData("list", Schema.mutable(Schema.Array(Schema.Int)), { default: [] })
  const { bot } = await runBot(on("message"))
  await bot.use(List, { chatId: 1 }, ({ list }) => list.update((items) => (items.push(1), items)))
  expect(await bot.use(List, { chatId: 2 }, async ({ list }) => [await list.get(), await list.of(1).get()])).toEqual([
    [],
    [1],
  ])
})

it("expires after its last change", async () => {
  const Code = userData("code", Schema.String, { default: "", expiresAfter: "10 minutes" })
  const clock = manualClock()
  const { bot } = await runBot(on("message"), {}, clock)
  const read = () => bot.use(Code, { userId: 1 }, ({ code }) => code.get())
  await bot.use(Code, { userId: 1 }, ({ code }) => code.set("1234"))
  clock.advance(599_999)
  expect(await read()).toBe("1234")
  clock.advance(1)
  expect(await read()).toBe("")
})

it("sees a change made from outside, and keeps a value that no longer fits", async () => {
  const path = join(scratchFolder(), "bot.db")
  const handler = withAll.endpoint(async ({ count, reply }) => reply(String(await count.update(addOne))))
  const { bot, texts, errors } = await runBot(handler, { storage: sqlite(path) })
  const outside = new Database(path)
  const { name } = outside.prepare("SELECT name FROM sqlite_master WHERE name LIKE '%entries'").get() as {
    name: string
  }
  const edit = outside.prepare(`UPDATE ${name} SET value = ? WHERE key = '123456/c/1/data/count'`)
  for (const value of ["0", "40", '"many"']) {
    edit.run(value)
    await bot.feed(textUpdate(1, "hi"))
  }
  expect(texts()).toEqual(["1", "41"])
  expect(errors).toMatchObject([
    { _tag: "UnreadableData", stored: '"many"', message: expect.stringContaining('chat data "count"') },
  ])
  expect(outside.prepare(`SELECT value FROM ${name} WHERE key LIKE '%/count'`).get()).toEqual({ value: '"many"' })
  outside.close()
})

it("refuses a value that does not fit, and a name that is taken", async () => {
  const { bot } = await runBot(on("message"))
  await expect(Promise.resolve(bot.use(Total, ({ total }) => total.set(1.5)))).rejects.toThrow(
    'bot data "total" does not fit',
  )
  expect(() => chatData("reply", Schema.Int, { default: 0 })).toThrow("another name")
  expect(() => chatData("n", Schema.Int, {} as any)).toThrow("The default")
})

describe("a key that lanes share", () => {
  it("loses no write and runs no handler twice, however they interleave", async () => {
    const step = fc.record({
      chat: fc.integer({ min: -6, max: -1 }),
      user: fc.integer({ min: 1, max: 3 }),
      waits: fc.nat(4),
      fails: fc.boolean(),
    })
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 40 }), async (steps) => {
        let runs = 0
        const handler = withAll.endpoint(async ({ message, score, total }) => {
          runs++
          const { waits, fails } = steps[Number(message.text)]!
          await Promise.all([score.update(addOne), total.update(addOne), total.update(addOne)])
          for (let wait = 0; wait < waits; wait++) await new Promise(setImmediate)
          if (fails) throw new Error("no")
        })
        const { bot } = await runBot(handler, { storage: flakyStorage() })
        await Promise.all(
          steps.map(({ chat, user }, index) => bot.feed(textUpdate(chat, String(index), { from: person(user) }))),
        )
        const kept = steps.filter(({ fails }) => !fails)
        expect(await bot.use(Total, ({ total }) => total.get())).toBe(kept.length * 2)
        expect(await bot.use(Score, { userId: 2 }, ({ score }) => score.get())).toBe(
          kept.filter(({ user }) => user === 2).length,
        )
        expect(runs).toBe(steps.length)
      }),
      { seed: 3, numRuns: 25 },
    )
  })

  it("drops all of an update's changes, and reports it, if its function throws on the fresh value", async () => {
    const [read, hold] = [gate(), gate()]
    const takeLast = (n: number) => {
      if (n > 0) throw new Error("sold out")
      return n + 1
    }
    const handler = withAll.endpoint(async ({ chat, count, total }) => {
      await count.set(1)
      await total.update(takeLast)
      if (chat.id === 1) await (read.open(), hold.passed)
    })
    const storage = flakyStorage()
    const { bot, errors } = await runBot(handler, { storage })
    const slow = Promise.resolve(bot.feed(textUpdate(1, "buy")))
    await read.passed
    await bot.feed(textUpdate(2, "buy"))
    hold.open()
    await slow
    expect(errors).toMatchObject([{ message: expect.stringContaining("sold out") }])
    expect(await storage.entries("data/")).toEqual({ "b/data/total": "1", "c/2/data/count": "1" })
    expect(await storage.entries("inbox/")).toEqual({})
  })
})

const State = states({ Start: {}, Going: {} })
const Quiz = dialogue("quiz", State, {
  initial: State.Start(),
  key: "userInChat",
  timeout: "1 minute",
  onTimeout: ({ reply }) => reply("Time is up."),
})
const filling = withAll.chain(Quiz.enter).endpoint(async ({ message, count, score, dialogue, state, reply }) => {
  if (message.text === undefined) return
  await score.update(addOne)
  await dialogue.update(State.Going())
  await reply(`${await count.update(addOne)} ${state._tag}`)
})

it("erases a user everywhere, or a chat, in one call and nobody else", async () => {
  const storage = flakyStorage()
  const forgetting = on("message")
    .filter(({ message }) => message.text === "/forget")
    .chain(eraser)
    .endpoint(({ erase, from }) => erase({ userId: from.id }))
  const { bot } = await runBot(on("message").branch(forgetting).branch(filling), { storage })
  const stored = async () =>
    Object.keys(await storage.entries()).filter((key) => /^[cu]\//.test(key) && !/timeout|ref/.test(key))
  for (const [chat, user] of [
    [1, 1],
    [-5, 1],
    [-5, 12],
  ] as const)
    await bot.feed(textUpdate(chat, "hi", { from: person(user) }))
  await bot.feed(textUpdate(1, "/forget"))
  expect(await stored()).toEqual(["c/-5/data/count", "c/-5/dialogue/quiz/u12", "u/12/data/score"])
  await bot.erase({ chatId: -5 })
  expect(await stored()).toEqual(["u/12/data/score"])
})

describe("when a group becomes a supergroup", () => {
  const [from, to] = [-42, -1_000_000_000_042]
  const notices = {
    old: () => textUpdate(from, undefined, { migrate_to_chat_id: to }),
    new: () => textUpdate(to, undefined, { migrate_from_chat_id: from }),
  }

  it.each([
    ["old", "new"],
    ["new", "old"],
  ] as const)("everything moves once, with the %s chat's notice first", async (first, second) => {
    const [storage, clock] = [flakyStorage(), manualClock()]
    const { bot, texts, sent } = await runBot(filling, { storage }, clock)
    for (const update of [
      textUpdate(from, "a"),
      notices[first](),
      textUpdate(to, "b"),
      notices[second](),
      textUpdate(to, "c"),
    ])
      await bot.feed(update)
    expect(texts()).toEqual(["1 Start", "2 Going", "3 Going"])
    expect(Object.keys(await storage.entries()).filter((key) => key.startsWith("c/-42/"))).toEqual([])
    clock.advance("1 minute")
    await expect.poll(() => sent().slice(3)).toEqual([{ chat_id: to, text: "Time is up." }])
  })

  it("a timeout that was set in the group fires in the supergroup", async () => {
    const clock = manualClock()
    const { bot, sent } = await runBot(filling, {}, clock)
    for (const update of [textUpdate(from, "a"), notices.old()]) await bot.feed(update)
    clock.advance("1 minute")
    await expect.poll(() => sent().slice(1)).toEqual([{ chat_id: to, text: "Time is up." }])
  })

  it("a handler of the group that is still running commits to the supergroup", async () => {
    const [read, hold, storage] = [gate(), gate(), flakyStorage()]
    const handler = withAll.endpoint(async ({ message, count }) => {
      if (message.text !== undefined) await count.update(addOne)
      if (message.text === "slow") await (read.open(), hold.passed)
    })
    const { bot } = await runBot(handler, { storage })
    const slow = Promise.all([bot.feed(textUpdate(from, "slow")), bot.feed(textUpdate(from, "queued"))])
    await read.passed
    for (const update of [notices.new(), textUpdate(to, "new")]) await bot.feed(update)
    hold.open()
    await slow
    expect(await storage.entries("data/")).toEqual({ [`c/${to}/data/count`]: "3" })
  })

  it("a send that finds out first moves the state and arrives", async () => {
    const storage = flakyStorage()
    const { bot, sim, sent } = await runBot(filling, { storage })
    await bot.feed(textUpdate(from, "a"))
    sim.fail("sendMessage", {
      code: 400,
      description: "Bad Request: group chat was upgraded to a supergroup chat",
      parameters: { migrate_to_chat_id: to },
    })
    await bot.feed(textUpdate(from, "b"))
    expect(sent().at(-1)).toEqual({ chat_id: to, text: "2 Going" })
    expect(await storage.entries("data/count")).toEqual({ [`c/${to}/data/count`]: "2" })
  })
})
