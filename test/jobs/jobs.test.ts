import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import {
  botData,
  chatData,
  hasText,
  job,
  on,
  type On,
  Schema,
  type Subtree,
  tree,
  UnreadableData,
  userData,
} from "teletree"
import { testBot } from "teletree/testing"
import { describe, expect, it } from "vitest"
import { textsTo } from "./support.ts"

const Note = job("note", { payload: Schema.String }, ({ payload, reply }) => reply(payload))
const notes = on("message")
  .chain(Note)
  .chain(hasText)
  .endpoint(({ note, text }) => note.schedule({ after: "1 hour", payload: text }))

/** A bot with a job that notes the hour that each run was planned for. */
async function ticking(options: { missed?: "once" | "skip" | "catchUp" } = {}) {
  const hours: Array<number> = []
  const Tick = job("tick", { scope: "bot", ...options }, ({ run }) => void hours.push(run.scheduledFor.getUTCHours()))
  const bot = await testBot(tree().chain(Tick))
  await bot.use(Tick, {}, ({ tick }) => tick.schedule({ every: "1 hour", key: "k" }))
  return { bot, hours, Tick }
}

describe("a job", () => {
  it("runs once, on time, in the topic where it was scheduled", async () => {
    const bot = await testBot(notes)
    const ann = bot.user()
    const forum = bot.chat({ type: "forum", members: [ann] })
    const topic = forum.createTopic("Plans")
    await ann.in(forum, topic.id).send("tea")
    await bot.advance(3_599_999)
    const before = bot.calls.length
    await bot.advance(1)
    expect(bot.calls.slice(before).map(({ params }) => params)).toContainEqual({
      chat_id: forum.id,
      message_thread_id: topic.id,
      text: "tea",
    })
    await bot.advance("2 days")
    expect(textsTo(bot, forum.id).filter((text) => text === "tea")).toHaveLength(1)
  })

  it("waits for months, through a crash", async () => {
    const bot = await testBot(notes)
    const ann = bot.user()
    await ann.send("hello")
    await bot.use(Note, ann, ({ note }) => note.schedule({ after: "200 days", payload: "summer" }))
    await bot.advance("100 days")
    await bot.crash()
    await bot.restart()
    expect((await bot.advance(100 * 86_400_000 - 1)).replies).toEqual([])
    expect((await bot.advance(1)).replies).toEqual(["summer"])
  })

  it("is not scheduled if its handler then fails", async () => {
    const failing = on("message")
      .chain(Note)
      .endpoint(async ({ note }) => {
        await note.schedule({ after: 0, payload: "x" })
        throw new Error("no")
      })
    const bot = await testBot(failing, { allowErrors: true })
    const ann = bot.user()
    await ann.send("hi")
    await bot.advance("1 hour")
    expect([textsTo(bot, ann.id), bot.errors.length]).toEqual([[], 1])
  })

  it("gets its payload back decoded, and services, data and its own handle", async () => {
    class Step extends Context.Service<Step, number>()("Step") {}
    const InChat = chatData("inChat", Schema.Int, { default: 0 })
    const OfUser = userData("ofUser", Schema.Int, { default: 0 })
    const OfBot = botData("ofBot", Schema.Int, { default: 0 })
    const options = { payload: Schema.Date, scope: "user", uses: [InChat, OfUser, OfBot] } as const
    const Add = job("add", options, function* ({ inChat, ofUser, ofBot, add, payload, run, reply }) {
      const step = yield* Step
      const sums = yield* Effect.all([inChat, ofUser, ofBot].map((data) => data.update((n) => n + step)))
      yield* reply(`${payload.getUTCFullYear()} ${sums.join()}`)
      if (sums[0] === step) yield* add.schedule({ after: "1 minute", payload, key: run.key })
    })
    const handler = on("message")
      .chain(Add)
      .endpoint(({ add }) => add.schedule({ after: "1 minute", payload: new Date(0) }))
    const bot = await testBot(handler, { services: Layer.succeed(Step, 5) })
    await bot.user().send("go")
    expect((await bot.advance("1 hour")).replies).toEqual(["1970 5,5,5", "1970 10,10,10"])
  })

  it("waits its turn in its chat's lane", async () => {
    const slow = on("message")
      .chain(Note)
      .endpoint(function* ({ reply }) {
        yield* Effect.sleep("10 seconds")
        yield* reply("handler")
      })
    const bot = await testBot(slow)
    const ann = bot.user()
    await bot.use(Note, ann, ({ note }) => note.schedule({ after: "1 second", payload: "job" }))
    await ann.send("hi")
    expect(textsTo(bot, ann.id)).toEqual(["handler", "job"])
  })

  it("can be scheduled for another chat", async () => {
    const bot = await testBot(notes)
    const [ann, bob] = [bot.user(), bot.user()]
    await bob.send("own")
    await bot.use(Note, ann, ({ note }) => note.of(bob.id).schedule({ after: "2 hours", payload: "from Ann" }))
    expect((await bot.use(Note, bob, ({ note }) => note.list())).jobs).toHaveLength(2)
    await bot.advance("2 hours")
    expect(textsTo(bot, bob.id)).toEqual(["own", "from Ann"])
  })
})

describe("by its key, a job", () => {
  it("is replaced and cancelled", async () => {
    const bot = await testBot(notes)
    const ann = bot.user()
    await ann.send("hello")
    const results = await bot.use(Note, ann, async ({ note }) => {
      await note.schedule({ key: "чай/1", after: "2 hours", payload: "old" })
      await note.schedule({ key: "чай/1", after: "3 hours", payload: "new" })
      await note.schedule({ key: "gone", after: "2 hours", payload: "never" })
      return [await note.cancel("gone"), await note.cancel("gone"), await note.get("чай/1")]
    })
    const replaced = { key: "чай/1", payload: "new", nextRun: new Date("2030-01-01T03:00Z"), paused: false }
    expect(results).toEqual([true, false, replaced])
    expect((await bot.advance("1 day")).replies).toEqual(["hello", "new"])
  })

  it("is listed a page at a time", async () => {
    const bot = await testBot(notes)
    const pages = await bot.use(Note, bot.user(), async ({ note }) => {
      for (const key of ["d", "b", "é", "a"]) await note.schedule({ key, after: "1 day", payload: key })
      const first = await note.list({ limit: 2 })
      return [first, await note.list({ limit: 2, after: first.next })]
    })
    expect(pages.map(({ jobs }) => jobs.map(({ key }) => key).join(""))).toEqual(["éa", "bd"])
    expect(pages[1]?.next).toBeUndefined()
  })

  it("is paused and resumed, and keeps its rhythm", async () => {
    const { bot, hours, Tick } = await ticking()
    await bot.advance("1 hour")
    expect(await bot.use(Tick, {}, ({ tick }) => tick.pause("k"))).toBe(true)
    await bot.advance("210 minutes")
    await bot.restart()
    expect(await bot.use(Tick, {}, ({ tick }) => tick.get("k"))).toMatchObject({ paused: true })
    expect(hours).toEqual([1])
    const resumed = await bot.use(Tick, {}, ({ tick }) => Effect.all(["k", "k", "other"].map((k) => tick.resume(k))))
    await bot.advance("30 minutes")
    expect([resumed, hours]).toEqual([
      [true, true, false],
      [1, 2, 5],
    ])
  })

  it.each([
    ["once", [1, 4]],
    ["skip", [4]],
    ["catchUp", [1, 2, 3, 4]],
  ] as const)("follows the policy %s for the runs that it missed", async (missed, expected) => {
    const { bot, hours } = await ticking({ missed })
    await bot.crash()
    await bot.advance("210 minutes")
    await bot.restart()
    await bot.advance("30 minutes")
    expect(hours).toEqual(expected)
  })

  it("is not skipped for being less than a minute late", async () => {
    const { bot, hours } = await ticking({ missed: "skip" })
    await bot.stop()
    await bot.advance(3 * 3_600_000 + 59_000)
    await bot.restart()
    expect(hours).toEqual([3])
  })
})

describe("a job that fails", () => {
  it("is undone, reported and retried with a growing delay, and then goes on to its next run", async () => {
    const Count = botData("count", Schema.Int, { default: 0 })
    const tries: Array<string> = []
    const retry = { times: 3, delay: "1 minute" } as const
    const Flaky = job("flaky", { scope: "bot", uses: [Count], retry }, async ({ count, run }) => {
      tries.push(`${bot.now.toISOString().slice(11, 16)} #${run.attempt} ${await count.update((n) => n + 1)}`)
      if (run.scheduledFor.getUTCHours() === 1) throw new Error("down")
    })
    const updates: Array<unknown> = []
    const bot = await testBot(tree().chain(Flaky), {
      allowErrors: true,
      onError: ({ update }) => void updates.push(update),
    })
    await bot.use(Flaky, {}, ({ flaky }) => flaky.schedule({ every: "1 hour" }))
    await bot.advance("2 hours")
    expect(tries).toEqual(["01:00 #1 1", "01:01 #2 1", "01:03 #3 1", "01:07 #4 1", "02:00 #1 1"])
    expect(updates).toEqual([undefined, undefined, undefined, undefined])
  })

  it("by passing its deadline is retried too", async () => {
    const Stuck = job("stuck", { scope: "bot", retry: { times: 1 } }, () => Effect.sleep("1 day"))
    const bot = await testBot(tree().chain(Stuck), { allowErrors: true })
    await bot.use(Stuck, {}, ({ stuck }) => stuck.schedule({ after: "1 second" }))
    await bot.advance("1 hour")
    expect(bot.errors).toMatchObject([{ _tag: "DeadlineExceeded" }, { _tag: "DeadlineExceeded" }])
  })
})

describe("a job that no longer fits", () => {
  it.each<[string, Subtree<On<"message">>, RegExp]>([
    ["name", job("memo", { payload: Schema.String }, () => {}), /job "note" is due, but the bot has no such thing/],
    ["payload", job("note", { payload: Schema.Int }, () => {}), /payload that no longer fits its schema/],
    ["scope", job("note", { payload: Schema.String, scope: "user" }, () => {}), /has the scope "chat"/],
  ])("by its %s is reported, and kept for a later deploy", async (_, Changed, message) => {
    const bot = await testBot(notes, { allowErrors: true })
    await bot.user().send("tea")
    await bot.restart({ trees: on("message").chain(Changed) })
    expect((await bot.advance("90 minutes")).replies).toEqual([])
    expect(bot.errors).toEqual([expect.any(UnreadableData)])
    expect(String(bot.errors[0])).toMatch(message)
    await bot.restart({ trees: notes })
    expect((await bot.advance("1 day")).replies).toEqual(["tea"])
  })

  it("is left out of a list and reported, and can be cancelled", async () => {
    const Changed = job("note", { payload: Schema.Int }, () => {})
    const bot = await testBot(notes, { allowErrors: true })
    const ann = bot.user()
    await bot.use(Note, ann, ({ note }) => note.schedule({ key: "old", after: "1 day", payload: "text" }))
    await bot.restart({ trees: on("message").chain(Changed) })
    expect((await bot.use(Changed, ann, ({ note }) => note.list())).jobs).toEqual([])
    expect(String(bot.errors)).toMatch(/with the key "old"/)
    await expect(bot.use(Changed, ann, ({ note }) => note.get("old"))).rejects.toBeInstanceOf(UnreadableData)
    expect(await bot.use(Changed, ann, ({ note }) => note.cancel("old"))).toBe(true)
  })
})

describe("a standing schedule", () => {
  const declare = (hours: Array<number>, schedule?: { every: "4 hours" | "1 hour" }) =>
    job("report", { scope: "bot", schedule }, ({ run }) => void hours.push(run.scheduledFor.getUTCHours()))

  it("keeps its next run over restarts, follows a change, and ends when it is taken out", async () => {
    const hours: Array<number> = []
    const bot = await testBot(tree().chain(declare(hours, { every: "4 hours" })))
    await bot.advance("3 hours")
    await bot.restart({ trees: tree().chain(declare(hours, { every: "4 hours" })) })
    await bot.advance("2 hours")
    await bot.restart({ trees: tree().chain(declare(hours, { every: "1 hour" })) })
    await bot.advance("2 hours")
    await bot.restart({ trees: tree().chain(declare(hours)) })
    await bot.advance("9 hours")
    expect(hours).toEqual([4, 6, 7])
  })

  it("is over for good once its last date has passed", async () => {
    let runs = 0
    const schedule = { every: "1 hour", first: 0, last: new Date("2030-01-01T02:00Z") } as const
    const bot = await testBot(tree().chain(job("report", { scope: "bot", schedule }, () => (runs += 1))))
    await bot.advance("5 hours")
    await bot.restart()
    await bot.advance("5 hours")
    expect(runs).toBe(3)
  })

  it("stays paused over a restart", async () => {
    const hours: Array<number> = []
    const Report = declare(hours, { every: "1 hour" })
    const bot = await testBot(tree().chain(Report))
    await bot.use(Report, {}, ({ report }) => report.pause("standing"))
    await bot.restart()
    await bot.advance("3 hours")
    expect(hours).toEqual([])
  })
})

describe("a chat's jobs", () => {
  it("move once with a group, and can then be changed from the supergroup and from their own handler", async () => {
    const Nag = job("nag", {}, async ({ nag, run, reply }) => {
      await reply("nag")
      if (run.scheduledFor.getUTCHours() === 2) await nag.cancel(run.key)
    })
    const bot = await testBot(on("message").chain(Nag))
    const group = bot.chat({ type: "group", members: [bot.user()] })
    const oldId = group.id
    await bot.use(Nag, { chatId: oldId }, ({ nag }) => nag.schedule({ every: "1 hour", key: "k" }))
    await bot.use(Nag, { chatId: oldId }, ({ nag }) => nag.schedule({ every: "1 hour", key: "other" }))
    await bot.act(() => group.migrate())
    const newId = group.id
    expect(await bot.use(Nag, { chatId: newId }, ({ nag }) => nag.cancel("other"))).toBe(true)
    await bot.advance("5 hours")
    expect([textsTo(bot, oldId), textsTo(bot, newId)]).toEqual([[], ["nag", "nag"]])
  })

  it("follow a migration that the bot learns of only from the job's own send", async () => {
    const bot = await testBot(notes, { allowedUpdates: ["poll"] })
    const group = bot.chat({ type: "group", members: [bot.user()] })
    await bot.use(Note, { chatId: group.id }, ({ note }) => note.schedule({ every: "1 hour", payload: "x" }))
    group.migrate()
    const { id } = group
    await bot.advance("3 hours")
    expect(textsTo(bot, id)).toEqual(["x", "x", "x"])
    expect(bot.calls.filter(({ error }) => error?.parameters?.migrate_to_chat_id)).toHaveLength(1)
    expect((await bot.use(Note, { chatId: id }, ({ note }) => note.list())).jobs).toHaveLength(1)
  })

  it("are erased with the chat, and a user's with the user", async () => {
    const Mine = job("mine", { scope: "user" }, ({ reply, from }) => reply(`for ${from.id}`))
    const bot = await testBot(on("message").chain(Note).chain(Mine))
    const [ann, bob] = [bot.user(), bot.user()]
    const chatId = bot.chat({ members: [ann, bob] }).id
    await bot.use(Note, { chatId }, ({ note }) => note.schedule({ after: "1 hour", payload: "x" }))
    for (const { id } of [ann, bob])
      await bot.use(Mine, { chatId, userId: id }, ({ mine }) => mine.schedule({ after: "1 hour", key: "same" }))
    await bot.run(({ erase }) => erase({ chatId }))
    await bot.run(({ erase }) => erase({ userId: ann.id }))
    expect((await bot.advance("1 day")).replies).toEqual([`for ${bob.id}`])
  })
})

describe("misuse", () => {
  const noop = () => {}
  const declare = job as (...args: Array<unknown>) => unknown

  it.each<[Array<unknown>, RegExp]>([
    [["reply", {}, noop], /needs another name/],
    [["a", noop], /needs options before its handler/],
    [["a", Schema.String, noop], /needs options before its handler/],
    [["a", {}], /needs a handler/],
    [["a", { missed: "all" }, noop], /`missed` option/],
    [["a", { retry: 3 }, noop], /`retry` takes its options as an object, with any of: times/],
    [["a", { retry: {} }, noop], /`retry.times` option/],
    [["a", { retry: { times: 3, wait: 1 } }, noop], /no option `wait`/],
    [["a", { schedule: { daily: "09:00" } }, noop], /scope: "bot"/],
    [["a", { scope: "bot", schedule: { every: 1, last: "1 day" } }, noop], /`schedule.last` option must be a date/],
    [["a", { scope: "bot", schedule: { after: 1 } }, noop], /one that repeats/],
    [["a", { scope: "bot", schedule: { daily: "09:00", zone: "Mars" } }, noop], /must be a time zone/],
  ])("of job(%j) is refused", (args, message) => {
    expect(() => declare(...args)).toThrow(message)
  })

  it.each<[(note: any) => unknown, RegExp]>([
    [(note) => note.schedule({ after: 1, payload: 5 }), /payload of the job "note" does not fit/],
    [(note) => note.schedule({ after: 1, payload: "", key: "" }), /not empty/],
    [(note) => note.schedule({ after: 1, payload: "", key: "k".repeat(161) }), /too long/],
    [(note) => note.schedule({ every: "1 day", last: "1 hour", payload: "" }), /no run between now and its `last`/],
    [(note) => note.list({ limit: 1001 }), /1 to 1,000/],
    [(note) => note.list({ after: "é" }), /the `next` of the page before/],
    [(note) => note.of("@news"), /id of a chat as a number/],
  ])("of the handle is refused: %s", async (misuse, message) => {
    const bot = await testBot(notes)
    await expect(bot.use(Note, bot.user(), ({ note }) => misuse(note))).rejects.toThrow(message)
  })
})
