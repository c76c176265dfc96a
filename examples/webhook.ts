// BOT_TOKEN=... BOT_WEBHOOK_URL=https://bot.example.com/telegram PORT=8080 node --import tsx examples/webhook.ts
import { fmt, on, run } from "teletree"

const handler = on("message").endpoint(({ message, reply }) =>
  reply(fmt`${fmt.bold("By webhook:")} ${message.text ?? "(no text)"}`),
)

// The address, port and secret come from the environment. GET /healthz tells whether the bot is well.
await run(handler, { webhook: { maxConnections: 20 } })
