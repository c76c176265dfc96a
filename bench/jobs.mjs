// Fills SQLite with pending jobs, and reports the memory and the idle CPU time of a bot that starts on it.
// Usage: npm run build && node bench/jobs.mjs [JOBS ...]
import { setTimeout as sleep } from "node:timers/promises"
import { fileURLToPath } from "node:url"
import { cpuMillis, finish, megabytes, withLoopbackApi } from "./loopback-api.mjs"

if (process.send) await child(process.argv[2], Number(process.argv[3]))
else await measure(process.argv.length > 2 ? process.argv.slice(2).map(Number) : [0, 1_000_000])

async function measure(sizes) {
  const rows = []
  await withLoopbackApi(fileURLToPath(import.meta.url), async (run) => {
    for (const jobs of sizes) {
      const filled = await run(`${jobs}.db`, "fill", jobs)
      rows.push({ jobs, ...filled, ...(await run(`${jobs}.db`, "idle", jobs)) })
    }
  })
  console.table(rows)
}

async function child(role, jobs) {
  const { job, on, Schema, start } = await import("../dist/index.js")
  const Reminder = job("reminder", { payload: Schema.String }, ({ payload, reply }) => reply(payload))
  const bot = await start(on("message").chain(Reminder))
  const use = (fn) => bot.use(Reminder, { chatId: 1 }, ({ reminder }) => fn(reminder))
  if (role === "fill") {
    const before = process.cpuUsage()
    for (let done = 0; done < jobs; done += 1000) {
      await use(function* (reminder) {
        for (let chat = done + 1; chat <= Math.min(done + 1000, jobs); chat++) {
          yield* reminder.of(chat).schedule({ after: 86_400_000 + chat * 1000, payload: "Water the plants." })
        }
      })
    }
    return finish({ "CPU to schedule, ms": cpuMillis(before) })
  }
  const startUp = cpuMillis()
  if (jobs > 0 && (await use((reminder) => reminder.of(jobs).list())).jobs.length !== 1) throw new Error("No job.")
  await sleep(10_000)
  globalThis.gc()
  await sleep(2000)
  const before = process.cpuUsage()
  await sleep(30_000)
  const idle = cpuMillis(before)
  const { rss, heapUsed } = process.memoryUsage()
  finish({
    "CPU to start, ms": startUp,
    "CPU in 30 idle s, ms": idle,
    "RSS, MB": megabytes(rss),
    "heap, MB": megabytes(heapUsed),
  })
}
