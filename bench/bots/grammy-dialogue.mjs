import { run, sequentialize } from "@grammyjs/runner"
import { Bot, session } from "grammy"

const { BOT_TOKEN, BOT_API_URL, BOT_STORAGE } = process.env
const storage = BOT_STORAGE.startsWith("redis:") ? await redis(BOT_STORAGE) : await sqlite(BOT_STORAGE.slice(7))
const getSessionKey = (ctx) => ctx.chat?.id.toString()

const bot = new Bot(BOT_TOKEN, { client: { apiRoot: BOT_API_URL } })
bot.use(sequentialize(getSessionKey))
bot.use(session({ initial: () => ({ step: "start" }), getSessionKey, storage }))
bot.on("message:text", async (ctx) => {
  const { step, name, age } = ctx.session
  const { text } = ctx.message
  if (step === "start") {
    await ctx.reply("Name?")
    ctx.session = { step: "name" }
  } else if (step === "name") {
    await ctx.reply("Age?")
    ctx.session = { step: "age", name: text }
  } else if (step === "age") {
    await ctx.reply("Place?")
    ctx.session = { step: "place", name, age: Number(text) }
  } else {
    await ctx.reply(`${name}, ${age}, ${text}`)
    ctx.session = null
  }
})
run(bot)

async function redis(url) {
  const [{ Redis }, { RedisAdapter }] = await Promise.all([import("ioredis"), import("@grammyjs/storage-redis")])
  return new RedisAdapter({ instance: new Redis(url) })
}

/** The least that an adapter can do, with teletree's driver and pragmas. */
async function sqlite(path) {
  const { default: Database } = await import("better-sqlite3")
  const db = new Database(path)
  for (const pragma of ["journal_mode = WAL", "synchronous = normal", "journal_size_limit = 67108864"])
    db.pragma(pragma)
  db.exec("CREATE TABLE sessions (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID")
  const select = db.prepare("SELECT value FROM sessions WHERE key = ?").pluck()
  const upsert = db.prepare("INSERT INTO sessions VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value")
  const remove = db.prepare("DELETE FROM sessions WHERE key = ?")
  return {
    read: (key) => JSON.parse(select.get(key) ?? "null") ?? undefined,
    write: (key, value) => void upsert.run(key, JSON.stringify(value)),
    delete: (key) => void remove.run(key),
  }
}
