import * as Effect from "effect/Effect"
import { dialogue, form, hasText, job, on, states, tree } from "teletree"
import { testBot } from "teletree/testing"
import { describe, expect, it } from "vitest"
import { durableMemory, manualClock, runBot, serveSimulator } from "../support/bot.ts"
import { freePort } from "../support/ports.ts"
import { textUpdate } from "../support/updates.ts"

const texts = on("message").chain(hasText)

describe("with pacing and reminders due", () => {
  async function due(count: number) {
    const Remind = job("remind", {}, ({ reply }) => reply("Reminder"))
    const handler = texts
      .chain(Remind)
      .endpoint(async ({ text, remind, reply }) =>
        text === "set" ? await remind.schedule({ after: "1 hour" }) : await reply(text),
      )
    const bot = await testBot(handler, { pacing: true })
    const users = Array.from({ length: count }, () => bot.simulator.user())
    await bot.act(() => users.forEach((user) => user.send("set")))
    await bot.advance("3601 seconds", { wait: false })
    const sent = (text: string) => bot.calls.filter(({ params }) => params.text === text)
    return { bot, users, sent }
  }

  it("answers users promptly, and still sends all 3,000", async () => {
    const { bot, users, sent } = await due(3000)
    const start = bot.now.getTime()
    const writers = { stranger: bot.simulator.user(), early: users[100]!, late: users[2999]! }
    for (const [text, user] of Object.entries(writers)) user.send(text)
    await bot.advance("5 seconds", { wait: false })
    const wait = (text: string) => sent(text)[0]!.at - start
    expect(wait("stranger")).toBeLessThan(500)
    expect(wait("late")).toBeLessThan(500)
    // This chat's reminder was already waiting for its turn.
    expect(wait("early")).toBeLessThan(5000)
    await bot.advance("100 seconds", { wait: false })
    expect(sent("Reminder")).toHaveLength(3000)
  }, 60_000)

  it("goes on with reminders under a flood of updates", async () => {
    const { bot, sent } = await due(300)
    const before = sent("Reminder").length
    for (let i = 0; i < 600; i++) bot.simulator.user().send("hi")
    await bot.advance("10 seconds", { wait: false })
    expect(sent("Reminder").length - before).toBeGreaterThan(30)
    expect(sent("hi").length).toBeGreaterThan(200)
  })
})

describe.each(["polling", "a webhook"])("an answer sent in time counts, with %s", (source) => {
  const Ask = form("ask")
    .text("name", "Name?")
    .timeout("5 seconds", ({ reply }) => reply("Late"))
  const handler = tree()
    .branch((t) => t.chain(Ask.filled).endpoint(({ answers, reply }) => reply(`Hello, ${answers.name}`)))
    .chain(texts)
    .chain(Ask.enter)
    .endpoint(({ form }) => form.start())

  it.each(["the bot", "Telegram"])("when %s was down past the timeout", async (down) => {
    const clock = manualClock()
    const { sim, apiUrl, sent } = await serveSimulator({ clock })
    const port = await freePort()
    const webhook = source !== "polling" && { url: `http://127.0.0.1:${port}/`, host: "127.0.0.1", port }
    const options = { token: sim.token, apiUrl, storage: durableMemory(), webhook, stopTimeout: 1000 }
    const delivered = () => sim.calls.filter(({ method, result }) => method === "sendMessage" && result).length
    const until = (condition: () => boolean) =>
      expect.poll(() => condition() || clock.advance(100), { interval: 10 }).toBe(true)
    const first = await runBot(handler, options, clock)
    const ann = sim.user()
    ann.send("go")
    await expect.poll(() => delivered() === 1 && first.running.lanes.pending === 0).toBe(true)
    if (down === "the bot") {
      await first.crash()
      ann.send("Ann")
      clock.advance("6 seconds")
      await runBot(handler, options, clock)
    } else {
      const end = sim.fail(() => true, { code: 502, description: "Bad Gateway" }, Infinity)
      const waiting = first.bot.api.getMyCommands({}).then(() => {})
      await expect.poll(() => first.bot.trouble()).toMatch("Telegram is failing")
      // The poll that was open takes this one, so that the answer has to wait at Telegram.
      sim.push({ message: { message_id: 99, date: 1, chat: { id: 7, type: "private" } } })
      if (!webhook) await sim.nextCall(({ method, error }) => method === "getUpdates" && error !== undefined)
      ann.send("Ann")
      clock.advance("6 seconds")
      end()
      await until(() => first.bot.trouble() === undefined)
      await waiting
    }
    await until(() => delivered() > 1)
    expect(sent().map(({ text }) => text)).toEqual(["Name?", "Hello, Ann"])
  })
})

it("makes an answer in private wait for the commit of the join request that asked", async () => {
  const State = states({ Start: {}, Asked: {} })
  const Captcha = dialogue("captcha", State, { initial: State.Start() })
  const handler = tree()
    .branch((t) =>
      t
        .chain(on("chat_join_request"))
        .chain(Captcha.enter)
        .endpoint(({ dialogue, api, from }) =>
          Effect.gen(function* () {
            yield* dialogue.of({ chatId: from.id, userId: from.id }).update(State.Asked())
            yield* api.sendMessage({ chat_id: from.id, text: "2 + 2?" })
            yield* Effect.sleep("1500 millis")
          }),
        ),
    )
    .chain(texts)
    .chain(Captcha.enter)
    .endpoint(({ state, reply }) => reply(state._tag))
  const bot = await testBot(handler)
  const ann = bot.user()
  await ann.send("hi")
  const chat = { id: bot.chat().id, type: "supergroup", title: "Club" }
  bot.simulator.push({ chat_join_request: { chat, from: ann.info, user_chat_id: ann.id, date: 1 } })
  await bot.advance("300 millis", { wait: false })
  expect((await ann.send("4")).replies).toEqual(["Asked"])
})

describe("a timeout asks Telegram for waiting updates", () => {
  async function tenTimeouts() {
    const State = states({ Idle: {}, Asked: {} })
    const Quiz = dialogue("quiz", State, {
      initial: State.Idle(),
      timeout: "5 seconds",
      onTimeout: ({ reply }) => reply("Late"),
    })
    const clock = manualClock()
    const handler = texts.chain(Quiz.enter).endpoint(({ dialogue }) => dialogue.update(State.Asked()))
    const { bot, sim, sent } = await runBot(handler, {}, clock)
    for (let chatId = 1; chatId <= 10; chatId++) {
      await bot.feed(textUpdate(chatId, "hi"))
      clock.advance(50)
    }
    const letAllPass = async () => {
      clock.advance(4450)
      for (let count = 1; count <= 10; count++) {
        clock.advance(50)
        await expect.poll(() => sent().length, { interval: 5 }).toBe(count)
      }
      return sim.calls.filter(({ method }) => method === "getWebhookInfo").length
    }
    return { sim, letAllPass }
  }

  it("once for all that fall due within a second", async () => {
    const { letAllPass } = await tenTimeouts()
    expect(await letAllPass()).toBe(1)
  })

  it("and goes ahead if only that call keeps failing", async () => {
    const { sim, letAllPass } = await tenTimeouts()
    sim.fail("getWebhookInfo", { code: 500, description: "Internal Server Error" }, Infinity)
    expect(await letAllPass()).toBe(3)
  })
})
