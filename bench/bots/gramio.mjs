import { Bot } from "gramio"

const bot = new Bot(process.env.BOT_TOKEN, { api: { baseURL: `${process.env.BOT_API_URL}/bot` } })
for (let n = 0; n < 20; n++) bot.command(`c${n}`, (context) => context.send(`c${n}`))
bot.on("message", (context) => context.text && context.send(context.text))
await bot.start()
