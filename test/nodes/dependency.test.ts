import {
  broadcast,
  chatData,
  dependency,
  dialogue,
  form,
  job,
  on,
  Schema,
  states,
  type Subtree,
  tree,
  userData,
} from "teletree"
import { testBot } from "teletree/testing"
import { expect, it } from "vitest"

const Db = dependency<Array<string>>()("db")

it("brings what is provided to handlers, jobs, error handlers and `use`", async () => {
  const db: Array<string> = []
  const Save = job("save", { uses: [dependency<Array<string>>()("db")] }, ({ db }) => {
    db.push("job")
    throw new Error("full")
  })
  const handler = on("message")
    .chain(Db)
    .chain(Save)
    .endpoint(({ db, save }) => (db.push("handler"), save.schedule({ after: 1 })))
  const bot = await testBot(handler, { provide: { db }, allowErrors: true, onError: ({ db }) => db.push("error") })
  await bot.user().send("hi")
  await bot.advance(1)
  expect(await bot.use(Db, {}, ({ db }) => db)).toEqual(["handler", "job", "error"])
})

it("does not start without it, and names it", async () => {
  const handler: any = tree().chain(Db)
  await expect(testBot(handler, { provide: { bd: [] } })).rejects.toThrow('"db" is not provided')
  await expect(testBot(handler, { provide: [] })).rejects.toThrow("values by name")
  expect(() => dependency()("reply")).toThrow("a name of its own")
  expect(() => (dependency as any)("db")).toThrow("called twice")
})

it("lets an error handler read chat data as it was before the failure, and tells it when there is no user", async () => {
  const [Lang, Name] = [
    chatData("lang", Schema.String, { default: "en" }),
    userData("name", Schema.String, { default: "" }),
  ]
  const handler = on("message", "channel_post")
    .chain(Lang)
    .endpoint(async ({ lang }) => {
      await lang.set("xx")
      throw new Error("no")
    })
  const seen: Array<unknown> = []
  const onError = async ({ use }: any) => seen.push(await (await use(Lang)).lang.get(), await use(Name))
  const bot = await testBot(handler, { allowErrors: true, onError })
  await bot.use(Lang, { chatId: -1001 }, ({ lang }) => lang.set("de"))
  await bot.push({
    channel_post: { message_id: 1, date: 1, chat: { id: -1001, type: "channel", title: "News" }, text: "x" },
  })
  expect(seen).toEqual(["de", undefined])
})

it("gives a boundary and the error handlers what was thrown, for instanceof", async () => {
  class SoldOut extends Error {}
  const handler = on("message")
    .endpoint(({ message }) => Promise.reject(message.text === "tea" ? new SoldOut() : new RangeError()))
    .catch(({ thrown, error, reply }) => {
      if (thrown instanceof SoldOut) return reply("Sold out.")
      throw error
    })
  const bot = await testBot(handler, {
    allowErrors: true,
    onError: ({ thrown, reply }) => reply?.(`${thrown instanceof RangeError}`),
  })
  const ann = bot.user()
  expect([(await ann.send("tea")).replies, (await ann.send("x")).replies]).toEqual([["Sold out."], ["true"]])
})

it("leaves a tree's own value named thrown to its boundary", async () => {
  const dice = tree<{ thrown: number }>()
    .endpoint(() => Promise.reject(new Error("no")))
    .catch(({ thrown, reply }) => reply?.(`${thrown}`))
  const bot = await testBot(
    on("message")
      .map(() => ({ thrown: 6 }))
      .chain(dice),
  )
  expect((await bot.user().send("x")).replies).toEqual(["6"])
})

it("reaches the timeouts of a dialogue and of a form", async () => {
  const State = states({ Idle: {}, Busy: {} })
  const Talk = dialogue("talk", State, {
    initial: State.Idle(),
    timeout: "1 minute",
    uses: [Db],
    onTimeout: ({ db, state }) => db.push(state._tag),
  })
  const Count = chatData("count", Schema.Int, { default: 7 })
  const Ask = form("ask")
    .text("a", "A?")
    .text("b", "B?")
    .timeout("2 minutes", async ({ db, count, answers }) => db.push(`${answers.a} ${await count.get()}`), {
      uses: [Db, Count],
    })
  const handler = tree()
    .branch((t) => t.chain(Ask.filled).endpoint(() => {}))
    .chain(Talk.enter)
    .chain(Ask.enter)
    .endpoint(async ({ dialogue, form }) => (await dialogue.update(State.Busy()), form.start()))
  // @ts-expect-error It needs db.
  await expect(testBot(Talk.enter)).rejects.toThrow('The dependency "db" is not provided')
  // @ts-expect-error It needs db.
  await expect(testBot(Ask.enter)).rejects.toThrow('The dependency "db" is not provided')
  const db: Array<string> = []
  const bot = await testBot(handler, { provide: { db } })
  const ann = bot.user()
  for (const text of ["/start", "tea"]) await ann.send(text)
  await bot.advance("2 minutes")
  expect(db).toEqual(["Busy", "tea 7"])
})

it("reaches the end of a broadcast", async () => {
  const News = broadcast("news", { uses: [Db], onDone: ({ db, report }) => db.push(`${report.sent} sent`) })
  const handler = on("message")
    .chain(News)
    .endpoint(({ news }) => news.send("News"))
  // @ts-expect-error It needs db.
  await expect(testBot(handler)).rejects.toThrow('The dependency "db" is not provided')
  const db: Array<string> = []
  const bot = await testBot(handler, { provide: { db } })
  await bot.user().send("go")
  await bot.advance("1 second")
  expect(db).toEqual(["1 sent"])
})

it("reports a timeout whose `uses` declines, and ends the dialogue", async () => {
  const State = states({ Idle: {}, Busy: {} })
  const never = tree().filter(() => false) as Subtree<unknown, {}>
  const Talk = dialogue("talk", State, { initial: State.Idle(), timeout: 1000, uses: [never], onTimeout: () => {} })
  const handler = on("message")
    .chain(Talk.idle)
    .endpoint(({ dialogue }) => dialogue.update(State.Busy()))
  const bot = await testBot(handler, { allowErrors: true })
  const ann = bot.user()
  await ann.send("a")
  await bot.advance(1000)
  expect(bot.errors).toMatchObject([{ message: expect.stringContaining("`uses` declined") }])
  expect((await ann.send("b")).handled).toBe(true)
})

it("gives error handlers the getters of a class that is provided", async () => {
  class Services {
    readonly #db = ["row"]
    get db() {
      return this.#db
    }
  }
  const failing = on("message").endpoint(() => Promise.reject(new Error("no")))
  const bot = await testBot(failing, {
    provide: new Services(),
    allowErrors: true,
    onError: ({ db, reply }) => reply?.(db.join()),
  })
  expect((await bot.user().send("a")).replies).toEqual(["row"])
})
