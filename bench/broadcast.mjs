// Broadcasts to generated ids through SQLite and a loopback server, with the rate limit lifted, and reports memory.
// Usage: npm run build && node bench/broadcast.mjs [RECIPIENTS ...]
import { fileURLToPath } from "node:url"
import { cpuMillis, finish, megabytes, withLoopbackApi } from "./loopback-api.mjs"

if (process.send) await child(Number(process.argv[2]))
else await measure(process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100_000, 1_000_000])

async function measure(sizes) {
  const rows = []
  await withLoopbackApi(fileURLToPath(import.meta.url), async (run, counts) => {
    for (const recipients of sizes) {
      counts.sendMessage = 0
      rows.push({ recipients, ...(await run(`${recipients}.db`, recipients)) })
      if (counts.sendMessage !== recipients) throw new Error(`${counts.sendMessage} of ${recipients} arrived.`)
    }
  })
  console.table(rows)
}

async function child(recipients) {
  const { broadcast, start, tree } = await import("../dist/index.js")
  let onDone
  const done = new Promise((resolve) => (onDone = resolve))
  const News = broadcast("news", { onDone })
  const bot = await start(tree().chain(News), { pacing: { perSecond: Infinity } })
  function* ids() {
    for (let id = 1; id <= recipients; id++) yield id
  }
  let liveHeap = 0
  const sample = () => {
    globalThis.gc()
    liveHeap = Math.max(liveHeap, process.memoryUsage().heapUsed)
  }
  setInterval(sample, 5000)
  const before = process.cpuUsage()
  await bot.use(News, ({ news }) => news.send("We open at 9.", { to: ids() }))
  const spooling = cpuMillis(before)
  await done
  sample()
  finish({
    "CPU to store, ms": spooling,
    "CPU in all, ms": cpuMillis(before),
    "peak live heap, MB": megabytes(liveHeap),
    "peak RSS, MB": megabytes(process.resourceUsage().maxRSS * 1024),
  })
}
