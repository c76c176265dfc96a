import { randomUUID } from "node:crypto"
import { broadcast, type BroadcastReport, job, start, tree } from "teletree"
import { cluster } from "teletree/cluster"
import { expect, it, onTestFinished } from "vitest"
import { describeServer } from "../storage/backends.ts"
import { serveSimulator } from "../support/bot.ts"

describeServer("redis", "jobs in a cluster", (server) => {
  it("runs a job and its broadcast once among three instances", async () => {
    const { sim, apiUrl, sent } = await serveSimulator()
    sim.stub("sendMessage", () => ({ message_id: 1 }))
    const to = Array.from({ length: 100 }, (_, index) => index + 1)
    const reports: Array<BroadcastReport> = []
    const News = broadcast("news", { onDone: ({ report }) => void reports.push(report) })
    const Digest = job("digest", { scope: "bot", uses: [News] }, ({ news }) => news.send("Digest", { to }))
    const settings = { prefix: `${randomUUID()}:`, lockDuration: "1 minute" } as const
    const instance = async () => {
      const bot = await start(tree().chain(Digest), {
        token: sim.token,
        apiUrl,
        cluster: cluster(server().url, settings),
      })
      onTestFinished(() => bot.stop())
      return bot
    }
    const bots = [await instance(), await instance(), await instance()]
    await bots[2]!.use(Digest, ({ digest }) => digest.schedule({ after: 0 }))
    await expect.poll(() => reports.length).toBe(1)
    await Promise.all(bots.map((bot) => bot.stop()))
    expect(reports).toMatchObject([{ status: "done", sent: 100 }])
    expect(
      sent()
        .map(({ chat_id }) => Number(chat_id))
        .sort((a, b) => a - b),
    ).toEqual(to)
  })
})
