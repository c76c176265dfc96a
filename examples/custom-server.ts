// The webhook as one route of your own server, here Hono's.
// BOT_TOKEN=... BOT_WEBHOOK_URL=https://bot.example.com/telegram PORT=8080 node --import tsx examples/custom-server.ts
import { once } from "node:events"
import { serve } from "@hono/node-server"
import { Hono } from "hono"
import { on, start } from "teletree"

const url = new URL(process.env.BOT_WEBHOOK_URL || "http://localhost:8080/telegram")

const handler = on("message").endpoint(({ message, reply }) => reply(`You said: ${message.text ?? "(no text)"}`))
const bot = await start(handler, { webhook: { url, listen: false } })

const app = new Hono()
  .post(url.pathname, (c) => bot.webhook.fetch(c.req.raw))
  .get("/about", (c) => c.text(`This server runs @${bot.me.username}.`))
  .get("/healthz", (c) => c.text(bot.trouble() ?? "ok", bot.trouble() === undefined ? 200 : 503))

const server = serve({
  fetch: app.fetch,
  hostname: process.env.HOST,
  port: Number(process.env.PORT || url.port || 8080),
})
await once(server, "listening")

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void bot.stop())

// Only now, or Telegram would post to a port that nobody listens on.
await bot.webhook.register()

await bot.stopped
server.close()
