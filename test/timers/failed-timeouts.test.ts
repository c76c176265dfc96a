import * as Effect from "effect/Effect"
import { conversation, dialogue, form, hasText, on, Schema, states, tree } from "teletree"
import { testBot, type TestBot } from "teletree/testing"
import { describe, expect, it } from "vitest"

const State = states({ Idle: {}, Holding: { seat: Schema.String } })
const texts = on("message").chain(hasText)
const timeout = "1 minute"

/** Each holds the seat that the user names, says so at the next text, and calls `release` when time is up. */
const kinds = {
  dialogue(release) {
    const Hold = dialogue("hold", State, {
      initial: State.Idle(),
      timeout,
      onTimeout: ({ state, reply }) => release(state._tag === "Holding" ? state.seat : "none", reply),
    })
    return texts
      .chain(Hold.enter)
      .endpoint(({ state, text, dialogue, reply }) =>
        state._tag === "Holding" ? reply(`Holding ${state.seat}`) : dialogue.update(State.Holding({ seat: text })),
      )
  },
  conversation(release) {
    const Hold = conversation(
      "hold",
      { input: Schema.String, timeout, onTimeout: ({ input, reply }) => release(input, reply) },
      async ({ input, wait, reply }) => {
        await wait(texts)
        await reply(`Holding ${input}`)
      },
    )
    return tree()
      .branch(Hold.resume)
      .chain(texts)
      .chain(Hold.enter)
      .endpoint(({ hold, text }) => hold.start(text))
  },
} satisfies Record<string, (release: (seat: string, reply: (text: string) => unknown) => unknown) => unknown>

const failedOf = (bot: TestBot) => bot.run(({ failed }) => failed.list())
async function retry(bot: TestBot) {
  const [entry] = await failedOf(bot)
  const before = bot.calls.length
  await bot.run(({ failed }) => failed.retry(entry!.id))
  await bot.advance("10 seconds")
  return bot.calls.slice(before).flatMap(({ method, params }) => (method === "sendMessage" ? [params.text] : []))
}

describe.each(Object.entries(kinds))("the onTimeout of a %s", (_, make) => {
  async function timedOut(fail: () => unknown) {
    const db = { down: true }
    const handler = make((seat, reply) => (db.down ? fail() : reply(`Released ${seat}`)))
    const bot = await testBot(handler as typeof texts, { allowErrors: true, deadline: "5 seconds" })
    const ann = bot.user()
    await ann.send("4A")
    await bot.advance("2 minutes")
    return { bot, ann, db }
  }
  const throwing = () => Promise.reject(new Error("the database is down"))

  it.each([
    ["throws", throwing],
    ["passes the deadline", () => Effect.sleep("1 hour")],
  ])("is kept with the last state if it %s, also through a failed retry and a restart", async (_, fail) => {
    const { bot, ann, db } = await timedOut(fail)
    expect(bot.errors).toHaveLength(1)
    expect(await failedOf(bot)).toMatchObject([{ job: expect.stringContaining('"hold"'), chatId: ann.id }])
    expect(await retry(bot)).toEqual([])
    await bot.restart()
    db.down = false
    expect(await retry(bot)).toEqual(["Released 4A"])
    expect(await failedOf(bot)).toEqual([])
  })

  it("leaves alone what the user has begun since, when it is retried", async () => {
    const { bot, ann, db } = await timedOut(throwing)
    expect((await ann.send("7C")).replies).toEqual([])
    db.down = false
    expect(await retry(bot)).toEqual(["Released 4A"])
    expect((await ann.send("?")).replies).toEqual(["Holding 7C"])
  })
})

describe("a form's notice of its timeout", () => {
  const Ask = form("ask").text("name", "Name?").timeout(timeout)
  const handler = tree()
    .branch((t) => t.chain(Ask.filled).endpoint(({ answers, reply }) => reply(`Hi ${answers.name}`)))
    .chain(texts)
    .chain(Ask.enter)
    .endpoint(({ form }) => form.start())

  async function timedOut(fault: { code: number; description: string }) {
    const bot = await testBot(handler, { allowErrors: true })
    const ann = bot.user()
    await ann.send("go")
    bot.fail("sendMessage", fault)
    await bot.advance("2 minutes")
    return { bot, ann }
  }

  it("is kept after a fault of its own, and a retry does not end the next form", async () => {
    const { bot, ann } = await timedOut({ code: 500, description: "Internal Server Error" })
    expect((await ann.send("go")).replies).toEqual(["Name?"])
    expect(await retry(bot)).toEqual([expect.stringMatching(/^Time is up/)])
    expect((await ann.send("Ann")).replies).toEqual(["Hi Ann"])
  })

  it("is not kept if the user has blocked the bot", async () => {
    const { bot } = await timedOut({ code: 403, description: "Forbidden: bot was blocked by the user" })
    expect(bot.errors).toHaveLength(1)
    expect(await failedOf(bot)).toEqual([])
  })
})
