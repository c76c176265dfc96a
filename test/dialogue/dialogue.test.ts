import { dialogue, type DialogueOptions, hasText, on, Schema, type StateOf, states } from "teletree"
import { testBot } from "teletree/testing"
import { describe, expect, it } from "vitest"
import { gate, manualClock, runBot } from "../support/bot.ts"
import { flakyStorage } from "../support/flaky-storage.ts"
import { otherUpdate, person, pressUpdate, textUpdate } from "../support/updates.ts"

const State = states({ Start: {}, Said: { words: Schema.Array(Schema.String) } })
type Options = Partial<DialogueOptions<StateOf<typeof State>, any>>

/** A bot that repeats all that has been said in the conversation. */
function parrot(options: Options = {}) {
  const Talk = dialogue("talk", State, { initial: State.Start(), ...options })
  const handler = on("message", "callback_query")
    .chain(Talk.enter)
    .endpoint(async ({ update, state, dialogue, reply }) => {
      const word = update.message?.text ?? update.callback_query!.data!
      if (word === "exit") return dialogue.exit()
      if (word === "reset") return dialogue.reset()
      if (word === "stay") return
      const words = [...(state._tag === "Said" ? state.words : []), word]
      await dialogue.update(State.Said({ words }))
      if (word === "fail") throw new Error("failed")
      await reply(words.join(" "))
    })
  return { Talk, handler }
}

async function repliesTo(updates: Array<any>, options?: Options) {
  const { bot, texts } = await runBot(parrot(options).handler)
  for (const update of updates) await bot.feed(update)
  return texts()
}

const group = -1_000_000_000_005

describe("a dialogue", () => {
  it("fills one step for each of three answers that arrive at once, messages and presses alike", async () => {
    const { bot, texts } = await runBot(parrot().handler)
    await Promise.all([textUpdate(1, "a"), pressUpdate(1, "b"), textUpdate(1, "c")].map((update) => bot.feed(update)))
    expect(texts()).toEqual(["a", "a b", "a b c"])
  })

  it("starts over after reset and exit, stores nothing after exit, and stays put when its handler fails", async () => {
    const storage = flakyStorage()
    const { bot, texts } = await runBot(parrot().handler, { storage })
    for (const word of ["exit", "a", "fail", "b", "reset", "c", "exit"]) await bot.feed(textUpdate(1, word))
    expect(texts()).toEqual(["a", "a b", "c"])
    expect(await storage.entries("c/1/")).toEqual({})
  })

  it("reads its own changes, and opens another conversation by its address", async () => {
    const { Talk, handler } = parrot({ key: "userInChat" })
    const { bot, texts } = await runBot(handler)
    const said = State.Said({ words: ["planted"] })
    const read = await bot.use(Talk.enter, { chatId: 1, userId: 1 }, async ({ dialogue }) => {
      expect(() => dialogue.of({ chatId: group })).toThrow("needs chatId and userId")
      const other = dialogue.of({ chatId: group, userId: 2 })
      await other.update(said)
      return [await other.get(), await dialogue.get()]
    })
    expect(read).toEqual([said, State.Start()])
    await bot.feed(textUpdate(group, "a", { from: person(2) }))
    expect(texts()).toEqual(["planted a"])
  })

  it("loses no change that several chats make to one user's state with a function", async () => {
    const { Talk } = parrot({ key: "user" })
    const handler = on("message")
      .chain(Talk.enter)
      .endpoint(({ dialogue }) =>
        dialogue.update((state) => State.Said({ words: [...(state._tag === "Said" ? state.words : []), "x"] })),
      )
    const { bot } = await runBot(handler, { storage: flakyStorage() })
    await Promise.all([-1, -2, -3].map((chat) => bot.feed(textUpdate(chat, "x"))))
    expect(await bot.use(Talk.enter, { userId: 1 }, ({ state }) => state)).toEqual(
      State.Said({ words: ["x", "x", "x"] }),
    )
  })

  it.each([{ chatId: Number.NaN }, { chatId: "@news" }, { chatId: 1, topicId: null }, 42, undefined])(
    "refuses the address %j",
    async (address) => {
      const Talk = dialogue("talk", State, { initial: State.Start() })
      const bot = await testBot(on("message").chain(Talk.enter))
      const opening = bot.use(Talk.enter, bot.user(), ({ dialogue }) => dialogue.of(address as never).reset())
      await expect(opening).rejects.toThrow(/^of takes/)
    },
  )

  it("says what is wrong with a bad declaration or state", async () => {
    expect(() => states({ Start: { name: "text" } } as any)).toThrow("must be a schema")
    expect(() => parrot({ key: "room" as any })).toThrow("`key`")
    expect(() => parrot({ onTimeout: () => {} })).toThrow("`timeout`")
    expect(() => parrot({ initial: State.Start as any })).toThrow("Call the variant")
    expect(() => parrot({ initial: State.Said({ words: 5 } as any) })).toThrow(/not a valid Said state.*words/)
    await expect(runBot([parrot().handler, parrot().handler])).rejects.toThrow('two of dialogue "talk"')
  })
})

describe("keys", () => {
  const from = (id: number) => ({ from: person(id) })
  const topic = (id: number) => ({ message_thread_id: id, is_topic_message: true })
  const three = () => [textUpdate(group, "a", from(1)), textUpdate(group, "b", from(2)), textUpdate(1, "c")]

  it("by chat", async () => expect(await repliesTo(three())).toEqual(["a", "a b", "c"]))
  it("by user", async () => expect(await repliesTo(three(), { key: "user" })).toEqual(["a", "b", "a c"]))
  it("by user in chat", async () => expect(await repliesTo(three(), { key: "userInChat" })).toEqual(["a", "b", "c"]))

  it("by topic", async () => {
    const updates = [
      textUpdate(group, "a", topic(5)),
      textUpdate(group, "b", topic(6)),
      textUpdate(group, "c"),
      textUpdate(group, "d", topic(5)),
    ]
    expect(await repliesTo(updates, { key: "topic" })).toEqual(["a", "b", "c", "a d"])
  })

  it("by message, also an inline one", async () => {
    const inline = (user: number, data: string) =>
      otherUpdate("callback_query", { id: data, ...from(user), inline_message_id: "A/é", data })
    const updates = [
      pressUpdate(1, "a", 10),
      pressUpdate(1, "b", 11),
      pressUpdate(1, "c", 10),
      inline(1, "d"),
      inline(2, "e"),
    ]
    expect(await repliesTo(updates, { key: "message" })).toEqual(["a", "b", "a c", "d", "d e"])
  })

  it("keep a business chat apart from the bot's own chat with that user", async () => {
    const { Talk } = parrot()
    const handler = on("message", "business_message")
      .chain(Talk.enter)
      .endpoint(async ({ state, dialogue, reply }) => {
        await dialogue.update(State.Said({ words: [] }))
        await reply(state._tag)
      })
    const { bot, texts } = await runBot(handler)
    await bot.feed(textUpdate(1, "a"))
    await bot.feed(otherUpdate("business_message", textUpdate(1, "b", { business_connection_id: "shop" }).message))
    expect(texts()).toEqual(["Start", "Start"])
  })
})

it("has entry points, re-entry and fallbacks, and a branch above it wins", async () => {
  const Step = states({ Idle: {}, AskTitle: {} })
  const Post = dialogue("post", Step, { initial: Step.Idle() })
  const said = (word: string) =>
    on("message")
      .chain(hasText)
      .filter(({ text }) => text === word)
  const handler = on("message")
    .branch(
      said("/cancel")
        .chain(Post.active)
        .endpoint(async ({ dialogue, reply }) => (await dialogue.exit(), reply("cancelled"))),
    )
    .branch(
      said("/new")
        .chain(Post.idle)
        .endpoint(async ({ dialogue, reply }) => (await dialogue.update(Step.AskTitle()), reply("title?"))),
    )
    .branch(
      said("/redo")
        .chain(Post.enter)
        .endpoint(async ({ dialogue, reply }) => (await dialogue.update(Step.AskTitle()), reply("again"))),
    )
    .branch((t) =>
      t
        .chain(Post.active)
        .branch((t) =>
          t
            .case(Step.AskTitle)
            .chain(hasText)
            .filter(({ text }) => !text.startsWith("/"))
            .endpoint(({ text, reply }) => reply(`saved ${text}`)),
        )
        .endpoint(({ reply }) => reply("fallback")),
    )
    .endpoint(({ reply }) => reply("outside"))
  const { bot, texts } = await runBot(handler)
  for (const text of ["/cancel", "/new", "/new", "/redo", "Hello", "/cancel", "Hello"])
    await bot.feed(textUpdate(1, text))
  expect(texts()).toEqual(["outside", "title?", "fallback", "again", "saved Hello", "cancelled", "outside"])
})

describe("a nested dialogue", () => {
  const Part = states({ Street: {}, City: { street: Schema.String }, Done: { address: Schema.String } })
  const Address = dialogue("address", Part, { initial: Part.Street() })
  const Step = states({ Delivery: {}, Paying: { address: Schema.String } })
  const Order = dialogue("order", Step, { initial: Step.Delivery() })
  const handler = on("message")
    .chain(hasText)
    .chain(Order.enter)
    .branch((t) => t.filter(({ text }) => text === "/cancel").endpoint(({ dialogue }) => dialogue.exit()))
    .branch((t) =>
      t
        .case(Step.Delivery)
        .chain(
          Address.nest(
            (t) =>
              t
                .branch((t) =>
                  t.case(Part.Street).endpoint(({ text, dialogue }) => dialogue.update(Part.City({ street: text }))),
                )
                .branch((t) =>
                  t
                    .case(Part.City)
                    .endpoint(({ text, state, dialogue }) =>
                      dialogue.update(Part.Done({ address: `${state.street}, ${text}` })),
                    ),
                ),
            { until: [Part.Done] },
          ),
        )
        .endpoint(async ({ result, dialogue, reply }) => {
          await dialogue.update(Step.Paying({ address: result.address }))
          await reply(`to ${result.address}`)
        }),
    )
    .branch((t) => t.case(Step.Paying).endpoint(({ state, reply }) => reply(`paid for ${state.address}`)))

  it("hands its result to the parent, also across a restart", async () => {
    const storage = flakyStorage()
    const before = await runBot(handler, { storage })
    await before.bot.feed(textUpdate(1, "Elm St"))
    await before.crash()
    const { bot, texts } = await runBot(handler, { storage })
    for (const text of ["Oslo", "card"]) await bot.feed(textUpdate(1, text))
    expect(texts()).toEqual(["to Elm St, Oslo", "paid for Elm St, Oslo"])
  })

  it("ends with its parent", async () => {
    const { bot, texts } = await runBot(handler)
    for (const text of ["Elm St", "/cancel", "Oak St", "Rome"]) await bot.feed(textUpdate(1, text))
    expect(texts()).toEqual(["to Oak St, Rome"])
  })
})

describe("a timeout", () => {
  const timed: Options = { timeout: "5 minutes", onTimeout: ({ state, reply }) => reply(`timed out in ${state._tag}`) }

  it("fires in the right topic though the bot was restarted, and ends the conversation", async () => {
    const [storage, clock] = [flakyStorage(), manualClock()]
    const before = await runBot(parrot(timed).handler, { storage }, clock)
    await before.bot.feed(textUpdate(group, "a", { message_thread_id: 5, is_topic_message: true }))
    clock.advance("1 minute")
    await before.crash()
    const { sent } = await runBot(parrot(timed).handler, { storage }, clock)
    clock.advance("4 minutes")
    await expect.poll(sent).toEqual([{ chat_id: group, message_thread_id: 5, text: "timed out in Said" }])
    await expect.poll(() => storage.entries("talk")).toEqual({})
  })

  it("starts again with each handled update, and is cancelled by exit", async () => {
    const [storage, clock] = [flakyStorage(), manualClock()]
    const { bot, sent } = await runBot(parrot(timed).handler, { storage }, clock)
    for (const chat of [1, 2, 3]) await bot.feed(textUpdate(chat, "a"))
    clock.advance("4 minutes")
    await bot.feed(textUpdate(1, "stay"))
    await bot.feed(textUpdate(2, "exit"))
    expect(Object.keys(await storage.entries("due/"))).toHaveLength(2)
    const timedOut = () =>
      sent()
        .slice(3)
        .map(({ chat_id }) => chat_id)
    clock.advance("1 minute")
    await expect.poll(timedOut).toEqual([3])
    clock.advance("4 minutes")
    await expect.poll(timedOut).toEqual([3, 1])
  })

  it("ends the conversation even if its handler fails, and can take it up again", async () => {
    const [storage, clock] = [flakyStorage(), manualClock()]
    let calls = 0
    const onTimeout: Options["onTimeout"] = ({ state, dialogue }) =>
      ++calls === 1 ? dialogue.update(state) : Promise.reject(new Error("blocked"))
    const { bot, errors } = await runBot(parrot({ timeout: "1 minute", onTimeout }).handler, { storage }, clock)
    await bot.feed(textUpdate(1, "a"))
    clock.advance("1 minute")
    await expect.poll(async () => calls === 1 && Object.keys(await storage.entries("due/")).length).toBe(1)
    clock.advance("1 minute")
    await expect.poll(() => storage.entries("talk")).toEqual({})
    expect(errors).toMatchObject([{ message: "blocked" }])
  })

  it("ends the conversation even if its handler passes the deadline", async () => {
    const [storage, clock, began] = [flakyStorage(), manualClock(), gate()]
    const onTimeout = () => (began.open(), new Promise(() => {}))
    const { bot, errors } = await runBot(parrot({ timeout: "1 minute", onTimeout }).handler, { storage }, clock)
    await bot.feed(textUpdate(1, "a"))
    clock.advance("1 minute")
    await began.passed
    await expect.poll(() => (clock.advance("90 seconds"), errors)).toMatchObject([{ _tag: "DeadlineExceeded" }])
    await expect.poll(() => storage.entries("inbox/")).toEqual({})
    expect(await storage.entries("talk")).toEqual({})
  })
})

describe("after a deploy that renamed a state", () => {
  const Renamed = states({ Start: {}, Heard: { count: Schema.Int } })
  const deploy = async (options: object) => {
    const storage = flakyStorage()
    const before = await runBot(parrot().handler, { storage })
    await before.bot.feed(textUpdate(1, "a"))
    await before.crash()
    const Talk = dialogue("talk", Renamed, { initial: Renamed.Start(), ...options })
    const handler = on("message")
      .chain(Talk.enter)
      .endpoint(({ state, reply }) => reply(JSON.stringify(state)))
    return { storage, ...(await runBot(handler, { storage })) }
  }

  it("a migration carries it over", async () => {
    const migrations = [(old: any) => (old._tag === "Said" ? { _tag: "Heard", count: old.words.length } : old)]
    const { bot, texts, errors } = await deploy({ migrations })
    await bot.feed(textUpdate(1, "b"))
    expect([texts(), errors]).toEqual([['{"_tag":"Heard","count":1}'], []])
  })

  it("without one it starts over, is reported once, and the old value is kept", async () => {
    const { bot, texts, errors, storage } = await deploy({})
    for (const text of ["b", "c"]) await bot.feed(textUpdate(1, text))
    expect(texts()).toEqual(['{"_tag":"Start"}', '{"_tag":"Start"}'])
    expect(errors).toMatchObject([
      { _tag: "UnreadableData", message: expect.stringContaining("There is no state Said") },
    ])
    expect(await storage.entries("talk")).toEqual({
      [errors[0].key]: '{"version":1,"state":{"_tag":"Said","words":["a"]}}',
    })
  })
})

it("is not reset by a storage outage", async () => {
  const storage = flakyStorage()
  const handler = on("message").inspect(
    ({ message }) => void (storage.down = message.text === "b" ? "everything" : "nothing"),
  )
  const { bot, texts, errors } = await runBot(handler.branch(parrot().handler), { storage })
  await bot.feed(textUpdate(1, "a"))
  const feeding = Promise.resolve(bot.feed(textUpdate(1, "b")))
  await expect.poll(bot.trouble).toBeDefined()
  storage.down = "nothing"
  await feeding
  expect([texts(), errors]).toEqual([["a", "a b"], []])
})

it("erases a member's unreadable state in a group with that user", async () => {
  const storage = flakyStorage()
  const before = await runBot(parrot({ key: "userInChat" }).handler, { storage })
  await before.bot.feed(textUpdate(-5, "secret"))
  await before.crash()
  const Renamed = states({ Start: {} })
  const Talk = dialogue("talk", Renamed, { initial: Renamed.Start(), key: "userInChat" })
  const { bot } = await runBot(on("message").chain(Talk.enter), { storage })
  await bot.feed(textUpdate(-5, "hi"))
  expect(JSON.stringify(await storage.entries("unreadable/"))).toContain("secret")
  await bot.erase({ userId: 1 })
  expect(await storage.entries("talk")).toEqual({})
})

it("gives onTimeout a reply for an inline message that was opened by its address", async () => {
  const clock = manualClock()
  const { Talk } = parrot({ key: "message", timeout: "1 minute", onTimeout: ({ reply }) => reply("Late.") })
  const handler = on("message")
    .chain(Talk.enter)
    .endpoint(({ dialogue }) => dialogue.of({ inlineMessageId: "m" }).reset())
  const { bot, sent } = await runBot(handler, {}, clock)
  await bot.feed(textUpdate(1, "hi"))
  clock.advance("1 minute")
  await expect.poll(sent).toMatchObject([{ chat_id: 1, text: "Late." }])
})
