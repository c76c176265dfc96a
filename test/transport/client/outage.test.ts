import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import {
  type Api,
  broadcast,
  chatData,
  createApi,
  form,
  hasText,
  InputFile,
  job,
  on,
  Schema,
  screen,
  type Streamed,
  tree,
  type ValuesOf,
} from "teletree"
import { type SimulatedUser, type TestBot, testBot, type TestUser } from "teletree/testing"
import { describe, expect, it } from "vitest"
import { refuse, stubServer, token } from "../../support/stub-server.ts"

const badGateway = { code: 502, description: "Bad Gateway" }
const everything = () => true
const texts = on("message").chain(hasText)
const echo = texts.endpoint(({ text, reply }) => reply(text))
const seenBy = (user: SimulatedUser | TestUser) =>
  user.view().messages.flatMap(({ from, text }) => (from?.is_bot ? text : []))
const callsOf = (bot: TestBot, method: string) => bot.calls.filter((call) => call.method === method)
const outageLog = [expect.stringMatching(/^Telegram is failing/), expect.stringMatching(/^Telegram works again/)]
const crowd = (bot: TestBot, length: number) => Array.from({ length }, () => bot.simulator.user())

describe.each([
  ["502", everything, badGateway],
  ["refused connections", everything, "notSent"],
  ["a black hole", everything, "timeout"],
  ["500 for sends alone", "sendMessage", { code: 500, description: "Internal Server Error" }],
  ["a black hole for sends alone", "sendMessage", "timeout"],
] as const)("an outage with %s", (_, filter, fault) => {
  it("loses nothing in an hour, keeps each chat's order and is logged once at each end", async () => {
    const bot = await testBot(echo, { concurrency: 8 })
    const users = crowd(bot, 20)
    const end = bot.fail(filter, fault, Infinity)
    await bot.act(() => ["1", "2", "3"].forEach((text) => users.forEach((user) => user.send(text))))
    await bot.advance("1 hour")
    expect(await bot.run(async (running) => running.trouble())).toMatch(/^Telegram is failing/)
    end()
    await bot.advance("2 minutes")
    // The simulator carries out a call whose answer it withholds, so there a text comes more than once.
    const once = (seen: Array<unknown>) =>
      fault === "timeout" ? seen.filter((text, index) => text !== seen[index - 1]) : seen
    for (const user of users) expect(once(seenBy(user))).toEqual(["1", "2", "3"])
    expect(bot.logs).toEqual(outageLog)
    expect(await bot.run(async (running) => running.trouble())).toBeUndefined()
  })
})

it("delivers one reply after an outage far past its deadline", async () => {
  const bot = await testBot(echo, { deadline: "2 seconds" })
  const ann = bot.user()
  const end = bot.fail(everything, badGateway, Infinity)
  expect((await ann.send("hi")).replies).toEqual([])
  end()
  expect((await bot.settle()).replies).toEqual(["hi"])
})

it.each(["1 second", "15 seconds", "45 seconds", "5 minutes"] as const)(
  "stops a short deadline in a silent outage of %s",
  async (length) => {
    const bot = await testBot(echo, { deadline: "500 millis" })
    const ann = bot.user()
    const end = bot.fail(everything, "timeout", Infinity)
    await ann.begin.send("hi")
    await bot.advance(length, { wait: false })
    end()
    await bot.advance("2 minutes", { wait: false })
    expect(bot.errors).toEqual([])
    expect(callsOf(bot, "sendMessage").at(-1)).toMatchObject({ result: { text: "hi" } })
    expect(bot.logs).toEqual(outageLog)
  },
)

it("does not take the calls that a silent outage has swallowed for a new outage when they time out", async () => {
  const bot = await testBot(echo)
  const users = crowd(bot, 8)
  const end = bot.fail(everything, "timeout", Infinity)
  for (const user of users) {
    user.send("hi")
    await bot.advance("1 second", { wait: false })
  }
  await bot.advance("15 seconds", { wait: false })
  end()
  await bot.advance("2 minutes")
  expect(callsOf(bot, "sendMessage")).toHaveLength(16)
  expect(bot.logs).toEqual(outageLog)
})

it("keeps the deadline for a call that alone gets no answer", async () => {
  const bot = await testBot(echo, { deadline: "2 seconds", allowErrors: true })
  bot.fail("sendMessage", "timeout")
  await bot.user().begin.send("hi")
  await bot.advance("3 seconds", { wait: false })
  expect(bot.errors).toMatchObject([{ _tag: "DeadlineExceeded" }])
})

it.each([0, 10, 24, 25, 49])(
  "misses no reader of a broadcast when sends alone fail after the first %i",
  async (sent) => {
    const News = broadcast("news")
    const bot = await testBot(texts.chain(News).endpoint(() => {}))
    const users = crowd(bot, 60)
    await bot.act(() => users.forEach((user) => user.send("hi")))
    const fails = ({ method }: { method: string }) => method === "sendMessage" && users.flatMap(seenBy).length >= sent
    const end = bot.fail(fails, badGateway, Infinity)
    await bot.run((running) => running.use(News, ({ news }) => news.send("News")))
    await bot.advance("10 minutes")
    end()
    await bot.advance("2 minutes")
    expect(users.flatMap(seenBy)).toHaveLength(60)
  },
)

it("runs jobs, timeouts and a broadcast through an outage of hours", async () => {
  const Remind = job("remind", {}, ({ reply }) => reply("Reminder"))
  const News = broadcast("news")
  const Ask = form("ask")
    .text("name", "Name?")
    .timeout("1 minute", ({ reply }) => reply("Late"))
  const bot = await testBot(
    tree()
      .branch((t) => t.chain(Ask.filled).endpoint(() => {}))
      .chain(texts)
      .chain(Remind)
      .chain(News)
      .chain(Ask.enter)
      .endpoint(async ({ text, remind, news, form }) => {
        if (text === "news") return news.send("News")
        await remind.schedule({ after: "10 minutes" })
        return form.start()
      }),
  )
  const users = crowd(bot, 70)
  await bot.act(() => users.forEach((user) => user.send("hi")))
  const end = bot.fail(() => callsOf(bot, "sendMessage").length > 80, badGateway, Infinity)
  await bot.user().send("news")
  await bot.advance("3 hours")
  end()
  await bot.advance("2 minutes")
  for (const user of users) expect(seenBy(user).map(String).sort()).toEqual(["Late", "Name?", "News", "Reminder"])
  expect(bot.logs).toEqual(outageLog)
})

it("is one outage while only calls that do not wait meet it, and ends even if nothing more is sent", async () => {
  const bot = await testBot(echo)
  const ann = bot.user()
  const sends = ({ method }: { method: string }) => method.startsWith("send")
  const drafts = (api: Api) =>
    Promise.allSettled([1, 2, 3].map((chat_id) => api.sendMessageDraft({ chat_id, draft_id: 1, text: "hi" })))
  const api = await bot.run(async (running) => running.api)
  let end = bot.fail(sends, badGateway, Infinity)
  for (let round = 0; round < 3; round++) {
    await drafts(api)
    await bot.advance("5 seconds", { wait: false })
  }
  await ann.send("hi")
  end()
  expect((await bot.settle()).replies).toEqual(["hi"])
  expect(bot.logs).toEqual(outageLog)

  end = bot.fail(sends, badGateway, Infinity)
  await drafts(api)
  await bot.advance("1 minute")
  expect(bot.logs).toEqual([...outageLog, ...outageLog])
})

it("recovers in growing waves", async () => {
  const bot = await testBot(echo)
  const end = bot.fail(everything, badGateway, Infinity)
  await bot.act(() => crowd(bot, 200).forEach((user) => user.send("hi")))
  end()
  const { calls } = await bot.settle()
  const sends = calls.filter(({ method }) => method === "sendMessage")
  const waves = [...new Set(sends.map(({ at }) => at))].map((time) => sends.filter(({ at }) => at === time).length)
  expect(waves.slice(0, 4)).toEqual([4, 8, 16, 32])
  expect(sends).toHaveLength(200)
})

it("keeps the work across a stop", async () => {
  const bot = await testBot(echo)
  const ann = bot.user()
  const end = bot.fail(everything, badGateway, Infinity)
  await ann.send("1")
  await ann.send("2")
  await bot.stop()
  end()
  expect((await bot.restart()).replies).toEqual(["1", "2"])
})

describe("a stream", () => {
  const streaming = (options: object) =>
    texts.chain(screen).endpoint(({ screen }) => {
      const words = Stream.make("One", " two", " three").pipe(
        Stream.rechunk(1),
        Stream.tap(() => Effect.sleep("2 seconds")),
      )
      return screen.stream(words, options)
    })

  /** Starts a stream, lets every call fail after its first word, and stops the bot. Telegram works again afterwards. */
  async function stopMidStream(bot: TestBot, fault: Parameters<TestBot["fail"]>[1], wait: Duration.Input = 0) {
    const ann = bot.user()
    await ann.begin.send("go")
    await bot.advance("3 seconds")
    const end = bot.fail(everything, fault, Infinity)
    await bot.advance("1500 millis")
    await bot.advance(wait)
    await bot.stop()
    end()
    return ann
  }

  it.each([{}, { draft: false }, { background: true }, { background: true, draft: false }])(
    "delivers its last text after an outage: %o",
    async (options) => {
      const bot = await testBot(streaming(options), { deadline: "5 seconds" })
      const ann = bot.user()
      await ann.begin.send("go")
      await bot.advance("3 seconds")
      const end = bot.fail(everything, badGateway, Infinity)
      await bot.advance("20 seconds")
      end()
      await bot.advance("20 seconds")
      expect(seenBy(ann)).toEqual(["One two three"])
    },
  )

  it.each([
    ["has ended", true, badGateway, "20 seconds", "One two three"],
    ["has ended, with a message to edit", false, badGateway, "20 seconds", "One two three"],
    ["is under way", true, badGateway, "0 seconds", "One two"],
    ["meets a silent server", false, "timeout", "0 seconds", "One two"],
  ] as const)("in the background is kept across a stop when it %s", async (_, draft, fault, wait, text) => {
    const done: Array<string> = []
    const bot = await testBot(
      streaming({ background: true, draft, onDone: ({ text }: Streamed) => void done.push(text) }),
    )
    const ann = await stopMidStream(bot, fault, wait)
    await bot.restart()
    await bot.advance("1 second")
    expect(seenBy(ann)).toEqual([text])
    expect(done).toEqual([text])
    expect((await bot.advance("1 hour")).calls).toEqual([])
  })

  it.each([
    ["a silent server", "timeout"],
    ["a flood wait", { retryAfter: 30 }],
  ] as const)("in the background is kept when a short stop meets %s", async (_, fault) => {
    const done: Array<string> = []
    const onDone = ({ text }: Streamed) => void done.push(text)
    const bot = await testBot(streaming({ background: true, draft: false, onDone }), { stopTimeout: "1500 millis" })
    await stopMidStream(bot, fault)
    // The simulator carries out a call whose answer it withholds, so only the next start's call shows what was kept.
    const before = bot.calls.length
    await bot.restart()
    await bot.advance("1 second")
    expect(bot.calls.slice(before).map(({ params }) => params.text)).toContain("One two")
    expect(done).toEqual(["One two"])
  })

  it("in the background keeps a last text that fails by itself, and runs its onDone", async () => {
    const done: Array<string> = []
    const onDone = ({ text }: Streamed) => void done.push(text)
    const bot = await testBot(streaming({ background: true, onDone }), { allowErrors: true })
    const ann = bot.user()
    const end = bot.fail("sendMessage", badGateway, Infinity)
    await ann.begin.send("go")
    await bot.advance("10 minutes")
    expect(done).toEqual(["One two three"])
    end()
    const [kept] = await bot.run(({ failed }) => failed.list())
    await bot.run(({ failed }) => failed.retry(kept!.id))
    await bot.settle()
    expect(seenBy(ann)).toEqual(["One two three"])
  })

  it.each([badGateway, "timeout"] as const)(
    "keeps what its onDone writes and sends during a stop: %o",
    async (fault) => {
      const History = chatData("history", Schema.Array(Schema.String), { default: [] })
      const withHistory = texts.chain(History)
      const onDone = async ({ text, history, reply }: ValuesOf<typeof withHistory>) => {
        await history.update((all) => [...all, text])
        await reply("Saved.")
        await reply("Ask again.")
        await history.update((all) => [...all, "told"])
      }
      const bot = await testBot(
        tree()
          .branch(
            withHistory
              .filter(({ text }) => text === "show")
              .endpoint(async ({ history, reply }) => reply((await history.get()).join())),
          )
          .branch(streaming({ background: true, draft: false, uses: [History], onDone })),
      )
      const ann = await stopMidStream(bot, fault)
      await bot.restart()
      await bot.advance("1 second")
      expect(seenBy(ann)).toEqual(["One two", "Saved.", "Ask again."])
      expect((await ann.send("show")).replies).toEqual(["One two,told"])
      expect((await bot.advance("1 hour")).calls).toEqual([])
    },
  )

  it.each([
    ["a look-up", (api: Api, chat_id: number) => api.getChat({ chat_id })],
    [
      "an upload",
      (api: Api, chat_id: number) => api.sendVoice({ chat_id, voice: InputFile.fromBytes(Uint8Array.of(1)) }),
    ],
    ["a gift", (api: Api, user_id: number) => api.sendGift({ user_id, gift_id: "1" })],
  ])("saves what its onDone has done during a stop, up to %s that cannot be kept", async (_, call) => {
    const History = chatData("history", Schema.String, { default: "" })
    const withHistory = texts.chain(History)
    const onDone = async ({ text, history, api, chat, reply }: ValuesOf<typeof withHistory>) => {
      await history.set(text)
      await api.unpinAllChatMessages({ chat_id: chat.id })
      await reply("Saved.")
      await call(api, chat.id)
    }
    const bot = await testBot(streaming({ background: true, draft: false, uses: [History], onDone }), {
      allowErrors: true,
    })
    const ann = await stopMidStream(bot, "notSent")
    await bot.restart()
    await bot.advance("1 second")
    expect(seenBy(ann)).toEqual(["One two", "Saved."])
    expect(callsOf(bot, "unpinAllChatMessages").at(-1)).toMatchObject({ result: true })
    const saved = bot.run((running) => running.use(History, { chatId: ann.id }, ({ history }) => history.get()))
    expect(await saved).toBe("One two")
    expect(bot.errors).toMatchObject([{ message: expect.stringContaining("could not wait for Telegram") }])
  })
})

describe("a call that keeps failing", () => {
  it.each([1, 5, 40])("ends while others succeed, and does not stall them: %i such calls", async (count) => {
    const bot = await testBot(echo, { allowErrors: true })
    const ann = bot.user()
    bot.fail(({ params }) => params.text === "bad", badGateway, Infinity)
    await bot.act(() => crowd(bot, count).forEach((user) => user.send("bad")))
    for (let i = 0; i < 10; i++) expect((await ann.send("good")).replies).toEqual(["good"])
    await bot.advance("1 minute")
    expect(bot.errors).toHaveLength(count)
    expect(await bot.run(async (running) => running.trouble())).toBeUndefined()
  })

  it("is not sent again if Telegram works and its outcome is unknown", async () => {
    const bot = await testBot(echo)
    bot.fail("sendMessage", "outcomeUnknown", Infinity)
    await expect(bot.user().send("hi")).rejects.toMatchObject({ reason: "OutcomeUnknown" })
    expect(callsOf(bot, "sendMessage")).toHaveLength(1)
    expect(bot.logs.join()).not.toMatch("Telegram is failing")
  })
})

describe("does not wait for the end of an outage", () => {
  const message = { chat_id: 1, text: "hi" }
  it.each([
    ["a call with a timeout", {}, (api: Api) => api.sendMessage(message, { timeout: "5 seconds" })],
    ["any call under retries: 0", { retries: 0 }, (api: Api) => api.sendMessage(message)],
    ["a query's answer", {}, (api: Api) => api.answerCallbackQuery({ callback_query_id: "1" })],
    ["a draft", {}, (api: Api) => api.sendMessageDraft({ ...message, draft_id: 1 })],
    ["a gift", {}, (api: Api) => api.sendGift({ user_id: 1, gift_id: "1" })],
    ["a refund", {}, (api: Api) => api.refundStarPayment({ user_id: 1, telegram_payment_charge_id: "1" })],
  ])("%s", async (_, options, call: (api: Api) => PromiseLike<unknown>) => {
    const bot = await testBot(echo, options)
    bot.fail(everything, badGateway, Infinity)
    await expect(bot.run(({ api }) => call(api))).rejects.toMatchObject({ reason: "ServerError" })
    expect(bot.calls.filter(({ method }) => !method.startsWith("get"))).toHaveLength(1)
  })

  it("a standalone client", async () => {
    const stub = await stubServer(() => refuse(502, "Bad Gateway"))
    const api = createApi({ token, apiUrl: stub.url })
    const sent = await Promise.allSettled([1, 2, 3, 4].map((chat_id) => api.sendMessage({ chat_id, text: "hi" })))
    expect(sent).toMatchObject(Array(4).fill({ reason: { reason: "ServerError" } }))
    expect(stub.seen.map(({ method }) => method)).toEqual(Array(4).fill("sendMessage"))
  })
})

describe("the test kit, in an outage without end", () => {
  it("fails a call that would wait for ever, and goes on afterwards", async () => {
    const bot = await testBot(echo)
    const end = bot.fail(everything, "notSent", Infinity)
    await expect(bot.run(({ api }) => api.getMyCommands({}))).rejects.toThrow("waited 10 minutes for Telegram")
    end()
    expect((await bot.user().send("hi")).replies).toEqual(["hi"])
  })

  it("fails a start that would wait for ever", async () => {
    const bot = await testBot(echo, { startTimeout: Infinity })
    bot.fail(everything, "notSent", Infinity)
    await expect(bot.restart()).rejects.toThrow("waited 10 minutes for Telegram")
  })

  it("advances by exactly the time given", async () => {
    const bot = await testBot(echo)
    bot.fail(everything, "notSent", Infinity)
    await bot.user().send("hi")
    const before = bot.now.getTime()
    await bot.advance("1 hour")
    expect(bot.now.getTime() - before).toBe(3_600_000)
  })
})
