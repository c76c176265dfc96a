import { broadcast, job, on, Schema } from "teletree"
import { testBot } from "teletree/testing"
import { expect, it } from "vitest"
import { describeBackends } from "../storage/backends.ts"
import { textsTo, watchedStorage } from "./support.ts"

const News = broadcast("news")
const Digest = job("digest", { payload: Schema.String, uses: [News] }, ({ news, payload }) => news.send(payload))
const handler = on("message").chain(Digest)

describeBackends("jobs and broadcasts", (make) => {
  it("runs a job that broadcasts, after a restart", async () => {
    const bot = await testBot(handler, { storage: make() })
    const users = Array.from({ length: 30 }, () => bot.user())
    await bot.act(() => users.forEach(({ info }) => bot.simulator.user(info).send("hi")))
    await bot.use(Digest, users[0]!, ({ digest }) => digest.schedule({ at: "02:00", payload: "Digest" }))
    await bot.restart()
    await bot.advance("3 hours")
    expect(users.map(({ id }) => textsTo(bot, id).join())).toEqual(Array(30).fill("Digest"))
  })
})

it("keeps nothing of a job that has run, or was replaced, paused or cancelled", async () => {
  const { storage, keysLike } = watchedStorage()
  const bot = await testBot(handler, { storage })
  const ann = bot.user()
  for (const key of ["runs", "runs", "paused", "cancelled"]) {
    const after = key === "runs" ? "1 hour" : "9 days"
    await bot.use(Digest, ann, ({ digest }) => digest.schedule({ key, after, payload: key }))
  }
  await bot.use(Digest, ann, ({ digest }) => digest.pause("paused"))
  expect(keysLike(/\/due\//)).toHaveLength(2)
  for (const key of ["paused", "cancelled"]) await bot.use(Digest, ann, ({ digest }) => digest.cancel(key))
  await bot.advance("1 hour")
  expect(keysLike(/\/(due|job|inbox)\//)).toEqual([])
})

it("clears a damaged entry out of the index of due times, and goes on", async () => {
  const { storage, keysLike } = watchedStorage()
  const bot = await testBot(handler, { storage })
  const ann = bot.user()
  await ann.send("hi")
  await bot.use(Digest, ann, ({ digest }) => digest.schedule({ after: "1 hour", payload: "Digest" }))
  await bot.stop()
  const store = await storage.open({ now: () => bot.now.getTime() })
  const puts = ["{", "null", '{"key":5,"lane":null,"chatId":-3}'].map((value, index) => ({
    key: `${bot.me.id}/due/0/${index}`,
    value,
    version: 1,
  }))
  await store.commit({ checks: [], puts, deletes: [] })
  await store.close()
  await bot.restart()
  expect([(await bot.advance("1 hour")).replies, keysLike(/\/due\//)]).toEqual([["Digest"], []])
})
