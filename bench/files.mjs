// Sends a file to a loopback server and fetches one back, and reports the client's time and peak memory.
// Usage: npm run build && node bench/files.mjs [MEGABYTES ...]
import { fork } from "node:child_process"
import { once } from "node:events"
import { createReadStream } from "node:fs"
import { mkdtemp, rm, stat, truncate, writeFile } from "node:fs/promises"
import { createServer } from "node:http"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"

if (process.send) await transfer(...process.argv.slice(2))
else await measure(process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100, 1000])

async function measure(sizes) {
  const folder = await mkdtemp(join(tmpdir(), "teletree-bench-"))
  const path = join(folder, "source")
  const server = createServer(async (request, response) => {
    if (request.method === "GET") return void createReadStream(path).pipe(response)
    let received = 0
    for await (const chunk of request) received += chunk.length
    response.end(JSON.stringify({ ok: true, result: { received, file_path: "documents/file" } }))
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  const rows = []
  try {
    for (const megabytes of sizes) {
      await writeFile(path, "")
      await truncate(path, megabytes * 1e6)
      // A process for each transfer, so that its peak is its own.
      for (const direction of ["upload", "download"]) {
        const child = fork(fileURLToPath(import.meta.url), [
          direction,
          `http://127.0.0.1:${server.address().port}`,
          path,
        ])
        child.on("message", (figures) => rows.push({ direction, megabytes, ...figures }))
        const [code] = await once(child, "close")
        if (code !== 0) throw new Error(`The ${direction} failed.`)
      }
    }
  } finally {
    server.close()
    await rm(folder, { recursive: true })
  }
  console.table(rows)
}

async function transfer(direction, apiUrl, path) {
  const { createApi, InputFile } = await import("../dist/index.js")
  const api = createApi({ token: "1:bench", apiUrl })
  await api.getMe()
  const before = process.memoryUsage.rss()
  const start = performance.now()
  const moved =
    direction === "upload"
      ? (await api.sendDocument({ chat_id: 1, document: InputFile.fromPath(path) })).received
      : await api.downloadTo("id", `${path}.copy`).then(async () => (await stat(`${path}.copy`)).size)
  if (moved < (await stat(path)).size) throw new Error(`Only ${moved} bytes arrived.`)
  const figures = {
    seconds: Number(((performance.now() - start) / 1000).toFixed(1)),
    "RSS before, MB": Math.round(before / 1e6),
    "peak RSS, MB": Math.round((process.resourceUsage().maxRSS * 1024) / 1e6),
  }
  process.send(figures, () => process.disconnect())
}
