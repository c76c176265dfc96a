import { botData, chatData, collectAlbum, job, on, Schema } from "teletree"
import { testBot } from "teletree/testing"
import { describe, expect, it } from "vitest"
import { durableMemory, runBot } from "../support/bot.ts"
import { textUpdate } from "../support/updates.ts"

const Count = chatData("count", Schema.Int, { default: 0 })
const paid = { successful_payment: { currency: "XTR", total_amount: 5, invoice_payload: "tea" } }

async function shop(options = {}) {
  const db = { down: true }
  const handler = on("message")
    .chain(Count)
    .endpoint(async ({ count, message, reply }) => {
      const n = await count.update((before) => before + 1)
      if (db.down) throw new RangeError("the database is down")
      await reply(`${n} ${message.text ?? "paid"}`)
    })
  const bot = await testBot(handler, { allowErrors: true, ...options })
  const pay = (chatId: number) => bot.push({ message: textUpdate(chatId, undefined, paid).message })
  return { bot, db, pay, ...failedOf(bot) }
}

function failedOf(bot: Awaited<ReturnType<typeof testBot>>) {
  const list = () => bot.run(({ failed }) => failed.list())
  const retryAll = async () => {
    for (const { id } of await list()) await bot.run(({ failed }) => failed.retry(id))
  }
  const sent = () => bot.calls.filter(({ method }) => method === "sendMessage").map(({ params }) => params.text)
  return { list, retryAll, sent }
}

describe("a failed update", () => {
  it("is listed with its error, survives a restart, and applies once when it is retried", async () => {
    const { bot, db, list, sent } = await shop()
    const ann = bot.user()
    await ann.send("tea")
    await bot.restart()
    const [entry] = await list()
    expect(entry).toMatchObject({
      at: bot.now,
      chatId: ann.id,
      userId: ann.id,
      job: undefined,
      update: { message: { text: "tea" } },
      error: { name: "RangeError", message: "the database is down" },
    })
    db.down = false
    await bot.run(({ failed }) => Promise.all([failed.retry(entry!.id), failed.retry(entry!.id)]))
    expect([sent(), await list()]).toEqual([["1 tea"], []])
    expect(await bot.run(({ failed }) => failed.retry(entry!.id))).toBe(false)
  })

  it("is kept again if its retry fails, until it is discarded", async () => {
    const { bot, list, retryAll } = await shop()
    await bot.user().send("tea")
    await retryAll()
    const [entry, ...others] = await list()
    expect([bot.errors.length, others]).toEqual([2, []])
    const discard = () => bot.run(({ failed }) => failed.discard(entry!.id))
    expect([await discard(), await discard(), await list()]).toEqual([true, false, []])
  })

  it("expires after 7 days, unless it is a payment", async () => {
    const { bot, db, pay, list, retryAll, sent } = await shop()
    const ann = bot.user()
    await ann.send("tea")
    await pay(ann.id)
    await bot.advance("6 days")
    expect(await list()).toHaveLength(2)
    await bot.advance("400 days")
    db.down = false
    await retryAll()
    expect(sent()).toEqual(["1 paid"])
  })

  it("makes way for newer ones past the cap, unless it is a payment", async () => {
    const { bot, pay, list } = await shop({ keepFailed: { max: 2 } })
    const ann = bot.user()
    await pay(ann.id)
    for (const text of ["a", "b", "c", "d"]) await ann.send(text)
    expect((await list()).map(({ update }) => update!.message!.text)).toEqual([undefined, "c", "d"])
    expect(bot.logs).toContainEqual(expect.stringContaining("the oldest 1 were removed"))
  })

  it("stays near the cap when several processes share the storage", async () => {
    const options = { storage: durableMemory(), keepFailed: { max: 20 } }
    const failing = on("message").endpoint(() => Promise.reject(new Error("down")))
    const bots = [await runBot(failing, options), await runBot(failing, options), await runBot(failing, options)]
    let most = 0
    for (let id = 1; id <= 60; id++) {
      const { bot } = bots[id % 3]!
      await bot.feed(textUpdate(id, "a"))
      most = Math.max(most, (await bot.failed.list()).length)
    }
    expect(most).toBeGreaterThanOrEqual(20)
    expect(most).toBeLessThanOrEqual(27)
  })

  it("is not kept with keepFailed: false", async () => {
    const { bot, list } = await shop({ keepFailed: false })
    await bot.user().send("tea")
    expect([bot.errors.length, await list()]).toEqual([1, []])
  })

  it.each([
    [{ max: 0 }, /keepFailed.max/],
    [{ for: "a week" }, /keepFailed.for/],
    [{ days: 7 }, /no option `days`/],
  ])("refuses the limits %j", async (keepFailed, message) => {
    await expect(shop({ keepFailed })).rejects.toThrow(message)
  })

  it("is not kept for a block, unless it is a payment", async () => {
    const { bot, db, pay, list } = await shop()
    db.down = false
    const ann = bot.user()
    await ann.send("hello")
    await ann.block()
    await bot.push({ message: textUpdate(ann.id, "tea").message })
    await pay(ann.id)
    expect(bot.errors).toMatchObject([{ reason: "Blocked" }, { reason: "Blocked" }])
    expect(await list()).toMatchObject([{ update: { message: paid } }])
  })

  it("is erased with its user or its chat", async () => {
    const { bot, list } = await shop()
    const [ann, bob] = [bot.user(), bot.user()]
    const group = bot.chat({ type: "group", members: [ann, bob] })
    await bot.settle()
    for (const { id } of await list()) await bot.run(({ failed }) => failed.discard(id))
    for (const [user, text] of [
      [ann, "a"],
      [ann.in(group), "b"],
      [bob, "c"],
      [bob.in(group), "d"],
    ] as const)
      await user.send(text)
    const texts = async () => (await list()).flatMap(({ update }) => update!.message!.text ?? []).toSorted()
    await bot.run(({ erase }) => erase({ userId: ann.id }))
    expect(await texts()).toEqual(["c", "d"])
    await bot.act(() => group.migrate())
    await bot.run(({ erase }) => erase({ chatId: group.id }))
    expect(await texts()).toEqual(["c"])
  })

  it("does not store the token", async () => {
    const leak = { token: "" }
    const bot = await testBot(
      on("message").endpoint(() => Promise.reject(new Error(`at /bot${leak.token}/x`))),
      { allowErrors: true },
    )
    leak.token = bot.simulator.token
    await bot.user().send("hi")
    const stored = JSON.stringify(await failedOf(bot).list())
    expect(stored).toContain("at /bot")
    expect(stored).not.toContain(leak.token)
  })

  it("is retried only in the trees that failed", async () => {
    const Seen = botData("seen", Schema.Int, { default: 0 })
    const db = { down: true }
    const counting = on("message")
      .chain(Seen)
      .endpoint(({ seen }) => seen.update((n) => n + 1))
    const saving = on("message").endpoint(({ reply }) => (db.down ? Promise.reject(new Error("down")) : reply("saved")))
    const bot = await testBot([counting, saving], { allowErrors: true })
    const { retryAll, sent } = failedOf(bot)
    await bot.user().send("hi")
    await retryAll()
    db.down = false
    await retryAll()
    expect([sent(), await bot.use(Seen, {}, ({ seen }) => seen.get())]).toEqual([["saved"], 1])
  })

  it("comes back with the rest of its album", async () => {
    const db = { down: true }
    const handler = on("message")
      .chain(collectAlbum())
      .endpoint(({ album, reply }) => (db.down ? Promise.reject(new Error("down")) : reply(`${album.length} items`)))
    const bot = await testBot(handler, { allowErrors: true })
    const { list, retryAll, sent } = failedOf(bot)
    const ann = bot.user()
    await bot.act(() => bot.simulator.user(ann.info).sendAlbum(3))
    expect(await list()).toHaveLength(1)
    db.down = false
    await retryAll()
    expect([sent(), await list()]).toEqual([["3 items"], []])
  })
})

describe("a failed job", () => {
  async function reporting(options: object, schedule: object) {
    const db = { down: true }
    const Report = job("report", { payload: Schema.String, ...options }, ({ payload, reply }) =>
      db.down ? Promise.reject(new Error("down")) : reply(payload),
    )
    const handler = on("message")
      .chain(Report)
      .endpoint(({ report }) => report.schedule({ ...schedule, payload: "sales" } as any))
    const bot = await testBot(handler, { allowErrors: true })
    const ann = bot.user()
    await ann.send("go")
    return { bot, db, ann, ...failedOf(bot) }
  }

  it("is kept once its own retries are used up, and runs late though missed runs are skipped", async () => {
    const { bot, db, ann, list, retryAll, sent } = await reporting(
      { retry: { times: 2 }, missed: "skip" },
      { after: 1000 },
    )
    await bot.advance("15 seconds")
    expect(await list()).toEqual([])
    await bot.advance("1 day")
    expect(await list()).toMatchObject([{ job: 'job "report"', chatId: ann.id, update: undefined }])
    await retryAll()
    db.down = false
    await retryAll()
    expect([sent(), await list()]).toEqual([["sales"], []])
  })

  it("is retried without moving or doubling its schedule", async () => {
    const { bot, db, retryAll, sent } = await reporting({}, { every: "1 hour" })
    await bot.advance("90 minutes")
    db.down = false
    await retryAll()
    await bot.advance("29 minutes")
    expect(sent()).toHaveLength(1)
    await bot.advance("1 minute")
    expect(sent()).toHaveLength(2)
  })

  it("stays listed if the program no longer has that job", async () => {
    const { bot, list, retryAll } = await reporting({}, { after: 1000 })
    await bot.advance("1 second")
    await bot.restart({ trees: on("message").endpoint(() => {}) })
    await retryAll()
    expect(await list()).toMatchObject([{ job: 'job "report"', error: { name: "UnreadableData" } }])
  })
})
