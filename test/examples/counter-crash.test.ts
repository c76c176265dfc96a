import { join } from "node:path"
import fc from "fast-check"
import { describe, expect, it, onTestFinished } from "vitest"
import { serveSimulator } from "../support/bot.ts"
import { scratchFolder, spawnBot } from "../support/process.ts"
import { hasServer, startPostgres, startRedis, type TestServer } from "../support/servers.ts"
import { textUpdate } from "../support/updates.ts"

// KILLS=50 gives the full run.
const kills = Number(process.env.KILLS ?? 5)
const chats = 30
const perLife = 300

async function countThroughKills(storage: string, server?: TestServer) {
  const { sim, env, sent } = await serveSimulator()
  const settings = { ...env, BOT_STORAGE: storage }
  let pushed = 0
  // The nth text of a chat is "n", so the only right reply to it is "n n".
  const push = (count: number) => {
    for (const end = pushed + count; pushed < end; pushed++) {
      sim.push({ message: textUpdate((pushed % chats) + 1, String(Math.floor(pushed / chats) + 1)).message })
    }
  }
  let replies = 0
  let onReply = () => {}
  sim.stub(
    "sendMessage",
    ({ chat_id, text }) => (replies++, onReply(), { message_id: 1, date: 1, chat: { id: chat_id }, text }),
  )
  const afterReplies = (count: number, act: () => void) =>
    new Promise<void>((resolve) => {
      const target = replies + count
      onReply = () => replies === target && (act(), resolve())
    })

  // Each life is cut short in the thick of its work, after a seeded number of replies.
  const moments = fc.sample(fc.noBias(fc.integer({ min: 1, max: perLife - 50 })), { seed: 7, numRuns: kills })
  for (const [life, moment] of moments.entries()) {
    push(perLife)
    const bot = spawnBot("examples/counter.ts", settings)
    const died = bot.exited.then((how) => expect(how, bot.stderr).toBe("SIGKILL"))
    if (server !== undefined && life === Math.floor(kills / 2)) {
      let killing!: Promise<void>
      await Promise.race([afterReplies(20, () => (killing = server.kill())), died])
      await killing
      push(perLife)
      await expect.poll(() => bot.stderr).toContain("is failing")
      await server.restart()
      push(perLife)
    }
    await Promise.race([afterReplies(moment, () => bot.child.kill("SIGKILL")), died])
    await died
  }

  push(chats)
  const last = spawnBot("examples/counter.ts", settings)
  const answered = () =>
    new Set(sent().map(({ chat_id, text }) => `${String(chat_id)}: ${String(text).split(" ")[1]}`)).size
  await expect.poll(answered, { timeout: 120_000, interval: 200 }).toBe(pushed)
  expect(await last.kill("SIGTERM")).toBe(0)
  expect(sent().filter(({ text }) => !/^(\d+) \1$/.test(String(text)))).toEqual([])
  console.info(`${storage.split(":")[0]}: ${pushed} updates, ${kills} kills, ${replies - pushed} replies sent again`)
}

describe(
  `the counter, killed ${kills} times under load, loses no update and counts none twice`,
  { timeout: 900_000 },
  () => {
    it("on SQLite", () => countThroughKills(`sqlite:${join(scratchFolder(), "bot.db")}`))

    // Each commit rewrites the whole file, which the full run would make large.
    it.skipIf(kills > 10)("on a JSON file", () => countThroughKills(`file:${join(scratchFolder(), "bot.json")}`))

    it.skipIf(!hasServer("redis", "crashes on Redis"))("on Redis, which crashes too", async () => {
      const server = await startRedis({ appendOnly: true })
      onTestFinished(() => server.stop())
      await countThroughKills(server.url, server)
    })

    it.skipIf(!hasServer("postgres", "crashes on PostgreSQL"))("on PostgreSQL, which crashes too", async () => {
      const server = await startPostgres()
      onTestFinished(() => server.stop())
      await countThroughKills(server.url, server)
    })
  },
)
