import { spawn } from "node:child_process"
import { once } from "node:events"
import { on, start, type Update } from "teletree"
import { describe, expect, it, onTestFinished } from "vitest"
import { createSimulator } from "../../../src/testing/simulator/index.ts"
import { freePort } from "../../support/ports.ts"
import { headers, local, post, secret, update } from "./harness.ts"

async function telegram() {
  const simulator = createSimulator()
  onTestFinished(() => simulator.close())
  const port = await freePort()
  const webhook = { ...local, port, url: `http://127.0.0.1:${port}/hook` }
  const client = { token: simulator.token, apiUrl: await simulator.listen() }
  const say = (text: string) =>
    simulator.push({ message: { message_id: 1, date: 1, chat: { id: 7, type: "private", first_name: "Ann" }, text } })
  return { simulator, client, webhook, say }
}

/** A handler that records each text as it starts, and ends once `release` is called. */
function heldHandler() {
  const started: unknown[] = []
  let release = (): void => {}
  const released = new Promise<void>((resolve) => (release = resolve))
  const handler = on("message").endpoint(async ({ message }) => {
    started.push(message.text)
    await released
    if (message.text === "fail") throw new Error("The handler failed.")
  })
  return { handler, started, release }
}

const saying = (update_id: number, text: string) => ({ update_id, message: { ...update.message, text } })
const bodyOf = (update_id: number, text: string) => ({ body: JSON.stringify(saying(update_id, text)) })

describe("a bot on a webhook", () => {
  it("handles an update once, though it is posted while it runs and again afterwards", async () => {
    const { client, webhook } = await telegram()
    const { handler, started, release } = heldHandler()
    const bot = await start(handler, { ...client, webhook })
    const statuses = [(await post(webhook.url, bodyOf(1, "once"))).status]
    await expect.poll(() => started).toEqual(["once"])
    statuses.push((await post(webhook.url, bodyOf(1, "once"))).status)
    release()
    await bot.feed(saying(2, "fed by hand") as Update)
    statuses.push((await post(webhook.url, bodyOf(1, "once"))).status)
    await bot.stop()
    expect(statuses).toEqual([200, 200, 200])
    expect(started).toEqual(["once", "fed by hand"])
  })

  it("confirms updates to Telegram before their handler ends or fails", async () => {
    const { simulator, client, webhook, say } = await telegram()
    const { handler, started, release } = heldHandler()
    const bot = await start(handler, { ...client, webhook })
    say("fail")
    say("next")
    await expect.poll(() => [simulator.pending(), started]).toEqual([[], ["fail"]])
    release()
    await bot.stop()
    expect(started).toEqual(["fail", "next"])
  })

  it("answers after the handler in serverless mode, also during a stop", async () => {
    const { client } = await telegram()
    const { handler, started, release } = heldHandler()
    const bot = await start(handler, { ...client, webhook: { secret, listen: false, untilHandled: true } })
    const send = (id: number) =>
      bot.webhook.fetch(new Request(local.url, { method: "POST", headers, ...bodyOf(id, "slow") }))
    let answered = false
    const answer = send(1).finally(() => (answered = true))
    await expect.poll(() => started).toEqual(["slow"])
    const stopping = bot.stop()
    await expect.poll(() => bot.trouble()).toContain("stopping")
    expect([(await send(2)).status, answered]).toEqual([503, false])
    release()
    await stopping
    expect((await answer).status).toBe(200)
  })

  it("loses nothing from polling to a webhook and back", async () => {
    const { client, webhook, say } = await telegram()
    const { handler, started, release } = heldHandler()
    release()
    const said: string[] = []
    const sayNext = () => say(String(said.push(String(said.length + 1))))
    for (const mode of [false, webhook, false] as const) {
      sayNext()
      const bot = await start(handler, { ...client, webhook: mode })
      sayNext()
      await expect.poll(() => started).toEqual(said)
      if (mode !== false) sayNext()
      await bot.stop()
    }
    expect(started).toEqual(["1", "2", "3", "4", "5", "6", "7"])
  })
})

it.each([
  ["webhook", "By webhook: a<b"],
  ["custom-server", "You said: a<b"],
])("the %s example replies and stops at a signal", async (name, text) => {
  const { simulator, client, webhook, say } = await telegram()
  const env = { BOT_TOKEN: client.token, BOT_API_URL: client.apiUrl, BOT_WEBHOOK_URL: webhook.url, HOST: webhook.host }
  const child = spawn(process.execPath, ["--import", "tsx", `examples/${name}.ts`], {
    env,
    stdio: ["ignore", "ignore", "inherit"],
  })
  onTestFinished(() => void child.kill("SIGKILL"))
  say("a<b")
  expect(await simulator.nextCall("sendMessage")).toMatchObject({ params: { text } })
  expect((await fetch(new URL("/healthz", webhook.url))).status).toBe(200)
  child.kill("SIGTERM")
  expect(await once(child, "exit")).toEqual([0, null])
})
