import { Telegraf } from "telegraf"
import { message } from "telegraf/filters"

const bot = new Telegraf(process.env.BOT_TOKEN, { telegram: { apiRoot: process.env.BOT_API_URL } })
for (let n = 0; n < 20; n++) bot.command(`c${n}`, (ctx) => ctx.reply(`c${n}`))
bot.on(message("text"), (ctx) => ctx.reply(ctx.message.text))
await bot.launch()
