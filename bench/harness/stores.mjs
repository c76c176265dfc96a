// Each run gets an empty store of its own. `cpu` is what its server has used so far, in µs.
import { Redis } from "ioredis"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { scratchFolder, startChild } from "./children.mjs"
import { freePort } from "./ports.mjs"

export const stores = {
  memory: () => ({}),

  sqlite: () => ({ url: `sqlite:${join(scratchFolder(), "bot.db")}` }),

  async redis() {
    const port = await freePort()
    const settings = ["--bind", "127.0.0.1", "--port", String(port), "--save", "", "--dir", scratchFolder()]
    const server = startChild("redis-server", settings)
    for (let waited = 0; !/ready to accept/i.test(server.output()); waited += 20) {
      if (server.child.exitCode !== null || waited > 20_000) {
        await server.end()
        throw new Error(`redis-server did not start. Is it installed?\n${server.output()}`)
      }
      await sleep(20)
    }
    const url = `redis://127.0.0.1:${port}`
    const client = new Redis(url)
    return {
      url,
      async cpu() {
        const times = (await client.info("cpu")).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)
        return [...times].reduce((sum, [, seconds]) => sum + seconds * 1e6, 0)
      },
      async close() {
        client.disconnect()
        await server.end()
      },
    }
  },
}
