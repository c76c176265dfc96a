// Runs a counter whose handler waits 50 ms on 1, 2 and 4 instances, with a private Redis for both queues and state.
// It reports the throughput, and what an update costs Redis and the instances.
// Usage: npm run build && node bench/cluster.mjs [UPDATES]
import { fork, spawn } from "node:child_process"
import { once } from "node:events"
import { createServer } from "node:http"
import { availableParallelism, cpus, loadavg, tmpdir } from "node:os"
import { json } from "node:stream/consumers"
import { setTimeout as sleep } from "node:timers/promises"
import { fileURLToPath } from "node:url"
import { Redis } from "ioredis"
import { freePort } from "./harness/ports.mjs"

if (process.send) await instance(Number(process.argv[2]))
else await main(Number(process.argv[2] ?? 4000))

async function main(updates) {
  console.log(`${availableParallelism()} x ${cpus()[0].model}, Node ${process.version}, load ${loadavg()[0]}`)
  const server = await startRedis()
  const rows = []
  try {
    // A chat for each update makes a job for each, which is the worst case. With 16 handlers an instance, the waiting
    // limits the bot and not the machine.
    for (const [concurrency, chats] of [
      [16, updates],
      [512, updates],
      [512, 500],
    ]) {
      for (const instances of [1, 2, 4]) {
        const figures = await measure(server, { instances, concurrency, chats, updates })
        rows.push({ instances, concurrency, chats, ...figures })
        console.error(JSON.stringify(rows.at(-1)))
      }
    }
  } finally {
    server.stop()
  }
  console.table(rows)
}

async function measure({ url, redis }, { instances, concurrency, chats, updates }) {
  await redis.flushall()
  const api = await serveApi(chats)
  const env = { BOT_TOKEN: "1:bench", BOT_API_URL: api.url, BOT_CLUSTER_URL: url, BOT_LOG_LEVEL: "warn" }
  const children = Array.from({ length: instances }, () =>
    fork(fileURLToPath(import.meta.url), [String(concurrency)], { env, timeout: 600_000 }),
  )
  const died = Promise.race(children.map((child) => once(child, "exit"))).then(() => {
    throw new Error("An instance has ended.")
  })
  const ask = async (child) => (child.send("cpu"), (await once(child, "message"))[0])
  const snapshot = async () => {
    const info = await redis.info("all")
    const number = (pattern) => Number(pattern.exec(info)?.[1] ?? 0)
    return {
      commands: number(/^total_commands_processed:(\d+)/m),
      scripts: number(/^cmdstat_evalsha:calls=(\d+)/m) + number(/^cmdstat_eval:calls=(\d+)/m),
      redis: (number(/^used_cpu_sys:([\d.]+)/m) + number(/^used_cpu_user:([\d.]+)/m)) * 1e6,
      bots: (await Promise.all(children.map(ask))).reduce((a, b) => a + b),
      at: performance.now(),
    }
  }
  const run = async () => {
    await Promise.all(children.map((child) => once(child, "message")))
    await api.offer(updates / 4)
    const before = await snapshot()
    await api.offer(updates)
    const after = await snapshot()
    const each = (name, digits = 0) => Number(((after[name] - before[name]) / updates).toFixed(digits))
    return {
      "updates/s": Math.round((updates * 1000) / (after.at - before.at)),
      "Redis scripts": each("scripts", 2),
      "Redis commands": each("commands", 1),
      "Redis µs": each("redis"),
      "instance µs": each("bots"),
      repeats: api.repeats(),
    }
  }
  try {
    return await Promise.race([run(), died])
  } finally {
    for (const child of children) child.kill("SIGKILL")
    api.close()
  }
}

/** A Bot API whose `offer` resolves once each of so many more updates has been answered with the right count. */
async function serveApi(chats) {
  const counts = new Map()
  let [offered, answered, repeats] = [0, 0, 0]
  let [wake, settle] = [() => {}, {}]
  const updateOf = (index) => {
    const chat = { id: (index % chats) + 1, type: "private", first_name: "User" }
    const message = { message_id: index + 1, date: 1, chat, from: { ...chat, is_bot: false } }
    return { update_id: index + 1, message: { ...message, text: String(Math.floor(index / chats) + 1) } }
  }
  const methods = {
    getMe: () => ({ id: 1, is_bot: true, first_name: "Bench", username: "BenchBot" }),
    async getUpdates({ offset = answered + 1 }) {
      if (offset > offered)
        await Promise.race([new Promise((resolve) => (wake = resolve)), sleep(25_000, 0, { ref: false })])
      return Array.from({ length: Math.min(100, offered - offset + 1) }, (_, index) => updateOf(offset - 1 + index))
    },
    sendMessage({ chat_id, text }) {
      const next = (counts.get(chat_id) ?? 0) + 1
      if (Number.parseInt(text, 10) < next) repeats++
      else if (text !== `${next} ${next}`) settle.reject(new Error(`Chat ${chat_id} got "${text}" as reply ${next}.`))
      else {
        counts.set(chat_id, next)
        if (++answered === offered) settle.resolve()
      }
      return { message_id: 1 }
    },
  }
  const answer = async (request, response) => {
    const method = methods[request.url.slice(request.url.lastIndexOf("/") + 1)] ?? (() => true)
    const params = await json(request).catch(() => ({}))
    response.end(JSON.stringify({ ok: true, result: await method(params) }))
  }
  const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => void answer(request, response))
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }), "listening")
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    offer: (count) =>
      new Promise((resolve, reject) => {
        settle = { resolve, reject }
        offered += Math.ceil(count)
        wake()
      }),
    repeats: () => repeats,
    close: () => server.close().closeAllConnections(),
  }
}

async function startRedis() {
  const port = await freePort()
  const child = spawn("redis-server", ["--port", port, "--bind", "127.0.0.1", "--save", ""], { cwd: tmpdir() })
  await new Promise((resolve, reject) => {
    child.stdout.on("data", (text) => String(text).includes("Ready to accept") && resolve())
    child.on("error", reject).on("exit", () => reject(new Error("redis-server did not start.")))
  })
  const url = `redis://127.0.0.1:${port}`
  const redis = new Redis(url)
  return { url, redis, stop: () => (redis.disconnect(), child.kill()) }
}

async function instance(concurrency) {
  const { chatData, hasText, on, Schema, start } = await import("../dist/index.js")
  const { cluster } = await import("../dist/cluster/index.js")
  const Count = chatData("count", Schema.Int, { default: 0 })
  const handler = on("message")
    .chain(hasText)
    .chain(Count)
    .endpoint(async ({ count, text, reply }) => {
      const total = await count.update((n) => n + 1)
      await sleep(50)
      await reply(`${total} ${text}`)
    })
  await start(handler, { cluster: cluster(), concurrency })
  process.on("message", () => process.send(process.cpuUsage().user + process.cpuUsage().system))
  process.on("disconnect", () => process.exit())
  process.send("ready")
}
