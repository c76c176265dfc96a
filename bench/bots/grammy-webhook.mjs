// The runner is for polling only, and a bot without sessions needs no sequentialize behind a webhook.
import { Bot, webhookCallback } from "grammy"
import { once } from "node:events"
import { createServer } from "node:http"

const { BOT_TOKEN, BOT_API_URL, BOT_WEBHOOK_URL, BOT_WEBHOOK_SECRET, HOST, PORT } = process.env
const bot = new Bot(BOT_TOKEN, { client: { apiRoot: BOT_API_URL } })
for (let n = 0; n < 20; n++) bot.command(`c${n}`, (ctx) => ctx.reply(`c${n}`))
bot.on("message:text", (ctx) => ctx.reply(ctx.message.text))

const server = createServer(webhookCallback(bot, "http", { secretToken: BOT_WEBHOOK_SECRET }))
await once(server.listen(Number(PORT), HOST), "listening")
await bot.api.setWebhook(BOT_WEBHOOK_URL, { secret_token: BOT_WEBHOOK_SECRET })
