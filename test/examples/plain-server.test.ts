// A server that knows less than the simulator: bare messages, one old date, and message ids that are not in order.
import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { join } from "node:path"
import { json } from "node:stream/consumers"
import { expect, it, onTestFinished } from "vitest"
import { scratchFolder, spawnBot } from "../support/process.ts"

const [date, chat, from] = [1_600_000_000, { id: 7, type: "private" }, { id: 7, is_bot: false, first_name: "Ann" }]

async function plainServer() {
  const updates: Array<{ update_id: number }> = []
  const calls: Array<string> = []
  const buttons = new Map<string, string>()
  let lastId = 500
  const server = createServer(async (request, response) => {
    const params: any = await json(request).catch(() => ({}))
    const method = request.url!.split("/").at(-1)!
    const answer = (result: unknown) => response.end(JSON.stringify({ ok: true, result }))
    if (method === "getMe") return answer({ id: 1, is_bot: true, first_name: "Bot", username: "PlainBot" })
    if (method === "getUpdates") {
      return setTimeout(() => answer(updates.filter(({ update_id }) => update_id >= (params.offset ?? 0))), 50)
    }
    for (const key of params.reply_markup?.inline_keyboard.flat() ?? []) buttons.set(key.text, key.callback_data)
    const parts = [method, params.message_id ?? params.message_ids, params.text]
    if (/Message/.test(method)) calls.push(parts.filter(Boolean).join(" "))
    return answer(method === "sendMessage" ? { message_id: ++lastId, date, chat } : true)
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => server.close().closeAllConnections())
  const push = (update: object) => updates.push({ update_id: updates.length + 1, ...update })
  return {
    env: { BOT_TOKEN: "1:plain", BOT_API_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}` },
    send: (text: string) => push({ message: { message_id: updates.length + 1, date, chat, from, text } }),
    press(label: string, message_id: number) {
      const message = { message_id, date, chat }
      push({ callback_query: { id: `${updates.length}`, from, chat_instance: "1", message, data: buttons.get(label) } })
    },
    async next(...expected: Array<string>) {
      await expect.poll(() => calls, { timeout: 40_000 }).toEqual(expected)
      calls.length = 0
    },
  }
}

it("the menu edits after a press, also after a restart, and replaces itself after a message", async () => {
  const { env, send, press, next } = await plainServer()
  const first = spawnBot("examples/menu.ts", env)
  send("/start")
  await next("sendMessage Pick a side.")
  press("Dark", 501)
  await next("editMessageText 501 You chose Dark.")
  press("Back", 501)
  await next("editMessageText 501 Pick a side.")
  send("/start")
  await next("sendMessage Pick a side.", "deleteMessages 501")
  expect(await first.kill("SIGTERM")).toBe(0)

  const restarted = await plainServer()
  spawnBot("examples/menu.ts", restarted.env)
  restarted.send("/start")
  await restarted.next("sendMessage Pick a side.")
  restarted.press("Light", 400)
  await restarted.next("editMessageText 400 You chose Light.", "deleteMessages 501")
}, 180_000)

it("a reminder counts from now, whatever the message's date, and outlives its process", async () => {
  const { env, send, next } = await plainServer()
  const durable = { ...env, BOT_STORAGE: `sqlite:${join(scratchFolder(), "bot.db")}` }
  const first = spawnBot("examples/reminder.ts", durable)
  send("/remind 3600 later")
  await next("sendMessage Saved.")
  await first.kill("SIGTERM")
  spawnBot("examples/reminder.ts", durable)
  send("/remind 0.5 buy  milk")
  await next("sendMessage Saved.", "sendMessage Reminder: buy  milk")
}, 180_000)
