// No framework: undici's lowest layer and a queue for each chat. It has no retries, deadlines or error handling.
import Client from "undici/lib/dispatcher/client.js"

const { BOT_TOKEN, BOT_API_URL } = process.env
const headers = ["content-type", "application/json"]
const commands = new Map(Array.from({ length: 20 }, (_, n) => [`/c${n}`, `c${n}`]))
const maxPending = 2000
const idle = []
const lanes = new Map()
let pending = 0
let offset
let paused = false

poll()

function poll() {
  call("getUpdates", { offset, timeout: 30 }, (updates) => {
    for (const { update_id, message } of updates) {
      offset = update_id + 1
      pending++
      const lane = lanes.get(message.chat.id)
      if (lane === undefined) {
        lanes.set(message.chat.id, [])
        answer(message)
      } else lane.push(message)
    }
    paused = pending >= maxPending
    if (!paused) poll()
  })
}

function answer({ chat, text }) {
  call("sendMessage", { chat_id: chat.id, text: commands.get(text) ?? text }, () => {
    const next = lanes.get(chat.id).shift()
    if (next === undefined) lanes.delete(chat.id)
    else answer(next)
    if (--pending >= maxPending || !paused) return
    paused = false
    poll()
  })
}

function call(method, params, done) {
  const client = idle.pop() ?? new Client(BOT_API_URL)
  const chunks = []
  client.dispatch(
    { method: "POST", path: `/bot${BOT_TOKEN}/${method}`, headers, body: JSON.stringify(params) },
    {
      onConnect() {},
      onHeaders: () => true,
      onData: (chunk) => chunks.push(chunk) > 0,
      onComplete() {
        idle.push(client)
        done(JSON.parse(Buffer.concat(chunks).toString()).result)
      },
      onError(error) {
        console.error(error)
        process.exit(1)
      },
    },
  )
}
