import { join } from "node:path"
import { TelegramServer } from "telegram-test-api/lib/telegramServer.js"
import { testBot } from "teletree/testing"
import { describe, expect, it, onTestFinished, vi } from "vitest"
import { serveSimulator } from "../support/bot.ts"
import { loadExample } from "../support/examples.ts"
import { freePort } from "../support/ports.ts"
import { scratchFolder, spawnBot } from "../support/process.ts"

async function example(name: string) {
  const { handler, options } = await loadExample(name)
  const bot = await testBot(handler, options)
  return { bot, ann: bot.user("Ann") }
}

it("dice throws one for each message", async () => {
  const { ann } = await example("dice")
  await ann.send("hi")
  await ann.sendSticker()
  expect(ann.view().messages.filter(({ dice }) => dice)).toHaveLength(2)
})

it("dialogue asks three questions, insists on good answers, and starts over", async () => {
  const { bot, ann } = await example("dialogue")
  expect((await ann.sendSticker()).replies).toEqual(["Let's start! What's your full name?"])
  expect((await ann.sendPhoto()).replies).toEqual(["Send me plain text."])
  expect((await ann.send("Ann <Lee>")).replies).toEqual(["How old are you?"])
  for (const age of ["12abc", "1.5", "-3", "1e2"]) expect((await ann.send(age)).replies).toEqual(["Send me a number."])
  await bot.crash()
  await bot.restart()
  expect((await ann.send(" ٣٠ ")).replies).toEqual(["What's your location?"])
  expect((await ann.send("Oslo")).replies).toEqual(["Full name: Ann <Lee>\nAge: 30\nLocation: Oslo"])
  expect((await ann.send("hi")).replies).toEqual(["Let's start! What's your full name?"])
})

it("counter counts each chat's texts", async () => {
  const { bot, ann } = await example("counter")
  await ann.send("a")
  expect((await bot.user("Bob").send("b")).replies).toEqual(["1 b"])
  expect((await ann.send("c")).replies).toEqual(["2 c"])
})

it("purchase mixes commands, states and buttons", async () => {
  const { ann } = await example("purchase")
  await ann.send("/start")
  expect((await ann.send("/cancel")).replies).toEqual(["Cancelled."])
  expect((await ann.send("Ann")).replies).toEqual(["Send /start to buy something, or /cancel to stop."])
  await ann.send("/start")
  await ann.send("Ann Lee")
  expect((await ann.press("Banana")).replies).toEqual(["Ann Lee, you have bought: Banana."])
})

it("dialogue, as a process on SQLite, goes on after a stop", async () => {
  const { sim, env, sent } = await serveSimulator()
  const settings = { ...env, BOT_STORAGE: `sqlite:${join(scratchFolder(), "bot.db")}` }
  const ann = sim.user()
  for (const [texts, replies] of [
    [["hi", "Ann"], 2],
    [["30", "Oslo"], 4],
  ] as const) {
    const bot = spawnBot("examples/dialogue.ts", settings)
    for (const text of texts) ann.send(text)
    await expect.poll(sent).toHaveLength(replies)
    expect(await bot.kill("SIGTERM")).toBe(0)
  }
  expect(sent().at(-1)?.text).toBe("Full name: Ann\nAge: 30\nLocation: Oslo")
})

describe("against telegram-test-api", () => {
  async function talkTo(name: string) {
    const server = new TelegramServer({ host: "127.0.0.1", port: await freePort() })
    await server.start()
    onTestFinished(async () => {
      await server.stop()
    })
    const bot = spawnBot(`examples/${name}.ts`, { BOT_TOKEN: "123:test", BOT_API_URL: server.config.apiURL })
    const client = server.getClient("123:test", { timeout: 30_000, interval: 20 })
    const send = (text: string) =>
      text.startsWith("/") ? client.sendCommand(client.makeCommand(text)) : client.sendMessage(client.makeMessage(text))
    const say = async (text: string) => (await send(text), (await client.getUpdates()).result[0]!.message.text)
    return { bot, send, say }
  }

  it("commands answers", async () => {
    const { say } = await talkTo("commands")
    expect(await say("/usernameandage ann 30")).toBe("Your username is @ann and age is 30.")
    expect(await say("/usernameandage ann")).toContain("Usage: /usernameandage")
  })

  it("dialogue runs through", async () => {
    const { say } = await talkTo("dialogue")
    for (const text of ["hi", "Ann", "30"]) await say(text)
    expect(await say("Oslo")).toBe("Full name: Ann\nAge: 30\nLocation: Oslo")
  })

  // That server has no sendDice, so its refusal is the proof of the call.
  it("dice calls sendDice for each message, and outlives the refusal", async () => {
    const { bot, send } = await talkTo("dice")
    for (const text of ["a", "b"]) await send(text)
    await expect.poll(() => bot.stderr.match(/ERROR.*sendDice/g)).toHaveLength(2)
    expect(await bot.kill("SIGINT")).toBe(0)
  })
})

it("error-handler reports to the developer within the size limit, and apologises", async () => {
  const { handler, options } = await loadExample("error-handler")
  const bot = await testBot(handler, { ...options, allowErrors: true })
  const [developer, ann] = [bot.user("Dev"), bot.user("Ann")]
  await developer.send("hi")
  vi.stubEnv("DEVELOPER_CHAT_ID", String(developer.id))
  onTestFinished(() => void vi.unstubAllEnvs())
  await ann.send(`/fail ${"<b>&".repeat(1000)}`)
  expect(developer.last?.text).toMatch(/^Thrown\nError: This command always fails\./)
  expect(developer.last?.text?.length).toBeLessThanOrEqual(4096)
  expect(ann.last?.text).toBe("Sorry, something went wrong.")
})
