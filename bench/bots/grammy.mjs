import { run, sequentialize } from "@grammyjs/runner"
import { Bot } from "grammy"

const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.BOT_API_URL } })
bot.use(sequentialize((ctx) => ctx.chat?.id.toString()))
for (let n = 0; n < 20; n++) bot.command(`c${n}`, (ctx) => ctx.reply(`c${n}`))
bot.on("message:text", (ctx) => ctx.reply(ctx.message.text))
run(bot)
