import * as Effect from "effect/Effect"
import { botData, chatData, job, on, Schema, type Storage } from "teletree"
import { expect, it, vi } from "vitest"
import { durableMemory, gate, manualClock, runBot } from "../support/bot.ts"
import { textUpdate } from "../support/updates.ts"

// Running handlers may then hold a million characters of large values.
vi.mock("../../src/base/heap.ts", () => ({ heapLimit: () => 48_000_000 }))

const long = "x".repeat(100_000)
const chats = (count: number) => Array.from({ length: count }, (_, index) => index + 1)

/** A storage that notes the most large values that one read has brought. */
function countingLarge() {
  const inner = durableMemory()
  let most = 0
  const storage: Storage = {
    ...inner,
    async open(context) {
      const store = await inner.open(context)
      const read = async (keys: ReadonlyArray<string>) => {
        const found = await store.read(keys)
        most = Math.max(most, found.filter((entry) => entry && entry.value.length > long.length).length)
        return found
      }
      return { ...store, read }
    },
  }
  return { storage, most: () => most }
}

/** Counts the handlers that are inside `hold` at once. */
function overlap() {
  let [inside, most, done] = [0, 0, 0]
  const hold = async () => {
    most = Math.max(most, ++inside)
    await new Promise((resolve) => setTimeout(resolve, 1))
    inside--
    done++
  }
  return { hold, most: () => most, done: () => done }
}

it("keeps a large backlog in the inbox alone, at a start too, and handles all of it", async () => {
  const storage = durableMemory()
  const lengths: Array<number> = []
  const life = async (until: Promise<void>) => {
    const handler = on("message").endpoint(({ message }) => until.then(() => lengths.push(message.text!.length)))
    const started = await runBot(handler, { storage, concurrency: 1 })
    return { ...started, loaded: () => started.running.lanes.heads().filter(({ input }) => input).length }
  }
  const first = await life(gate().passed)
  await Effect.runPromise(first.running.intake.accept(chats(200).map((id) => textUpdate(id, long))))
  expect([first.loaded(), first.running.intake.hasRoom()]).toEqual([80, true])
  await first.crash()
  const held = gate()
  const second = await life(held.passed)
  expect(second.loaded()).toBe(80)
  held.open()
  await expect.poll(() => lengths).toEqual(chats(200).map(() => long.length))
})

it("takes no more updates while those in memory are too large, if there is no inbox", async () => {
  const held = gate()
  const { running } = await runBot(on("message").endpoint(() => held.passed))
  let taken = 0
  while (running.intake.hasRoom() && taken < 1000) {
    await Effect.runPromise(running.intake.accept([textUpdate(++taken, long)]))
  }
  expect(taken).toBe(160)
  held.open()
  await Effect.runPromise(running.intake.room)
  expect(running.intake.hasRoom()).toBe(true)
})

it("lets handlers take turns with large values, also when each reads two at once", async () => {
  const [A, B] = [botData("a", Schema.String, { default: "" }), botData("b", Schema.String, { default: "" })]
  let [holding, most] = [0, 0]
  const handler = on("message")
    .chain(A)
    .chain(B)
    .endpoint(async ({ a, b }) => {
      await Promise.all([a.get(), b.get()])
      most = Math.max(most, ++holding)
      await new Promise(setImmediate)
      holding--
    })
  const { bot, errors } = await runBot(handler, { storage: durableMemory() })
  await bot.use(A, ({ a }) => a.set(long.repeat(6)))
  await bot.use(B, ({ b }) => b.set(long.repeat(6)))
  await Promise.all(chats(10).map((id) => bot.feed(textUpdate(id, "hi"))))
  expect([most, errors]).toEqual([1, []])
})

it("lets handlers take turns with a large value that each reads after a smaller one", async () => {
  const [History, Catalog] = [
    botData("history", Schema.String, { default: "" }),
    botData("catalog", Schema.String, { default: "" }),
  ]
  const { hold, most } = overlap()
  const handler = on("message")
    .chain(History)
    .chain(Catalog)
    .endpoint(async ({ history, catalog }) => {
      await history.get()
      await catalog.get()
      await hold()
    })
  const { bot, errors } = await runBot(handler, { storage: durableMemory() })
  await bot.use(History, ({ history }) => history.set("x".repeat(20_000)))
  await bot.use(Catalog, ({ catalog }) => catalog.set(long.repeat(6)))
  await Promise.all(chats(10).map((id) => bot.feed(textUpdate(id, "hi"))))
  expect([most(), errors]).toEqual([1, []])
})

it("lets jobs with large payloads take turns, and reads few of them at a time", async () => {
  const [reads, { hold, most, done }, clock] = [countingLarge(), overlap(), manualClock()]
  const Render = job("render", { payload: Schema.String }, hold)
  const { bot, errors } = await runBot(on("message").chain(Render), { storage: reads.storage }, clock)
  for (const chatId of chats(100))
    await bot.use(Render, { chatId }, ({ render }) => render.schedule({ after: "1 second", payload: long }))
  clock.advance("1 second")
  await expect.poll(done).toBe(100)
  expect(errors).toEqual([])
  expect(most()).toBeLessThanOrEqual(10)
  expect(reads.most()).toBeLessThanOrEqual(40)
})

it("keeps no update waiting for the memory that running jobs hold", async () => {
  const [held, began] = [gate(), gate()]
  const Catalog = botData("catalog", Schema.String, { default: "" })
  const Render = job("render", { payload: Schema.String }, () => (began.open(), held.passed))
  const handler = on("message")
    .chain(Render)
    .chain(Catalog)
    .endpoint(async ({ catalog, reply }) => reply(`${(await catalog.get()).length}`))
  const { bot, texts } = await runBot(handler, { storage: durableMemory() })
  await bot.use(Catalog, ({ catalog }) => catalog.set(long.repeat(6)))
  await bot.use(Render, { chatId: 1 }, ({ render }) => render.schedule({ after: 0, payload: long.repeat(6) }))
  await began.passed
  await bot.feed(textUpdate(2, "hi"))
  expect(texts()).toEqual(["600000"])
})

it("reads few large values at a time, even right after many small ones", async () => {
  const { storage, most } = countingLarge()
  const Small = chatData("small", Schema.Int, { default: 0 })
  const Large = chatData("large", Schema.String, { default: "" })
  const handler = on("message")
    .chain(Small)
    .chain(Large)
    .endpoint(({ small, large, message }) => (message.text === "small" ? small.get() : large.get()))
  const { bot } = await runBot(handler, { storage })
  for (const chatId of chats(200)) await bot.use(Large, { chatId }, ({ large }) => large.set(long))
  for (const text of ["small", "large"]) await Promise.all(chats(200).map((id) => bot.feed(textUpdate(id, text))))
  expect(most()).toBe(40)
})
