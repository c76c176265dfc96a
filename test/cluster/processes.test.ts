import { setTimeout as delay } from "node:timers/promises"
import { describe, expect, it, onTestFinished } from "vitest"
import { serveSimulator } from "../support/bot.ts"
import { spawnBot } from "../support/process.ts"
import { hasServer, startPostgres, startRedis, type TestServer } from "../support/servers.ts"
import { counting, patiently } from "./counting.ts"

const instance = "test/cluster/instance.ts"

/** CLUSTER_FULL=1 counts 6,000 updates instead of 600. */
const rounds = process.env.CLUSTER_FULL ? 100 : 10

async function server(starting: Promise<TestServer>) {
  const started = await starting
  onTestFinished(() => started.stop())
  return started
}

describe.skipIf(!hasServer("redis", "the cluster"))("a cluster of processes", { timeout: 300_000 }, () => {
  it("counts exactly in the example while the polling instance and then another are killed", async () => {
    const redis = await server(startRedis())
    const run = await counting("examples/cluster.ts", 60, { BOT_CLUSTER_URL: redis.url })
    await run.join(3)
    expect(run.leaders()).toHaveLength(1)

    run.write(rounds * 0.4)
    await run.progress(rounds * 10)
    await run.leaders()[0]!.kill()
    const killedAt = Date.now()
    const polls = run.sim.calls.length
    run.write(rounds * 0.3)
    const takeover = () => run.sim.calls.slice(polls).find(({ method }) => method === "deleteWebhook")
    await expect.poll(takeover, patiently).toBeDefined()
    await run.progress(rounds * 5)
    expect(run.leaders()).toHaveLength(1)

    run.write(rounds * 0.3 - 1)
    await run.progress(rounds * 3)
    await run
      .alive()
      .find((one) => !run.leaders().includes(one))!
      .kill()
    const repeats = await run.expectExact()
    expect(run.sim.calls.filter(({ error }) => error?.code === 409)).toEqual([])
    if (process.env.CLUSTER_FULL) console.log({ updates: rounds * 60, repeats, failover: takeover()!.at - killedAt })
  })

  it("holds nothing open once it has stopped while its Redis is away", async () => {
    const redis = await server(startRedis())
    const { sim, apiUrl } = await serveSimulator()
    const env = { BOT_TOKEN: sim.token, BOT_API_URL: apiUrl, BOT_CLUSTER_URL: redis.url }
    const bot = spawnBot("test/cluster/embedded.ts", env)
    await expect.poll(() => bot.stdout + bot.stderr, patiently).toContain("leads the cluster")
    await redis.kill()
    // After two seconds of real time without an answer, BullMQ begins to reconnect by itself.
    await delay(3000)
    bot.child.stdin.end()
    await expect.poll(() => bot.child.exitCode).toBe(0)
    expect(bot.stderr).not.toContain("Unhandled error")
  })

  it("repeats not even a reply while instances join, leave and are all restarted in turn", async () => {
    const redis = await server(startRedis())
    const run = await counting(instance, 20, { BOT_CLUSTER_URL: redis.url })
    const old = await run.join(2)
    for (const leaving of old) {
      run.write(15)
      await run.join()
      run.write(10)
      await run.progress(20)
      expect(await leaving.kill("SIGTERM")).toBe(0)
    }
    expect(await run.expectExact()).toBe(0)
  })

  it("goes on after the Redis that holds its state is killed and restarted", async () => {
    const redis = await server(startRedis({ appendOnly: true }))
    const run = await counting(instance, 20, { BOT_CLUSTER_URL: redis.url, STOP: "1000" })
    const [one, other] = await run.join(2)
    run.write(20)
    await run.progress(60)
    await redis.kill()
    run.write(5)
    await expect.poll(() => one!.stderr + other!.stderr, patiently).toContain("is failing")
    await redis.restart()
    await run.expectExact()

    await redis.kill()
    expect(await Promise.all([one!.kill("SIGTERM"), other!.kill("SIGTERM")])).toEqual([0, 0])
  })

  describe.skipIf(!hasServer("postgres", "a cluster on PostgreSQL"))("with its state in PostgreSQL", () => {
    it("counts exactly when the leader is frozen past its locks, and when Redis loses its queues", async () => {
      const [redis, postgres] = await Promise.all([server(startRedis()), server(startPostgres())])
      const run = await counting(instance, 20, { BOT_CLUSTER_URL: redis.url, BOT_STORAGE: postgres.url })
      await run.join(2)
      const frozen = run.leaders()[0]!
      run.write(15)
      await run.progress(40)
      frozen.child.kill("SIGSTOP")
      run.write(5)
      await run.progress(Infinity)
      run.write(15)
      frozen.child.kill("SIGCONT")
      await expect.poll(() => frozen.stderr, patiently).toContain("no longer leads")
      await run.expectExact()

      run.write(20)
      await run.progress(40)
      await redis.kill()
      await redis.restart()
      run.write(5)
      await run.expectExact()
      await expect.poll(() => run.leaders().length, patiently).toBe(1)
    })
  })

  it("sets aside an update that keeps killing instances, and no other", async () => {
    const redis = await server(startRedis())
    const run = await counting(instance, 5, { BOT_CLUSTER_URL: redis.url, PAUSE: "100" })
    const poison = run.say(77, "poison")!
    run.say(77, "after")
    run.write(3)
    const setAside = () => run.instances.flatMap(({ stderr }) => stderr.match(/Update \d+ was set aside/g) ?? [])
    const keepOneAlive = () => {
      if (run.alive().length === 0) run.spawn()
      return run.sent().flatMap(({ chat_id, text }) => (chat_id === 77 ? [text] : []))
    }
    await expect.poll(keepOneAlive, { ...patiently, timeout: 240_000 }).toEqual(["1 after"])
    await run.expectExact()
    expect(setAside()).toEqual([`Update ${poison.update_id} was set aside`])
    expect(run.instances).toHaveLength(6)
  })
})
