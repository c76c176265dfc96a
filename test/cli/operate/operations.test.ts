import { existsSync } from "node:fs"
import { join } from "node:path"
import { Readable } from "node:stream"
import { text } from "node:stream/consumers"
import * as Effect from "effect/Effect"
import { on } from "teletree"
import { cluster } from "teletree/cluster"
import { postgres } from "teletree/postgres"
import { redis } from "teletree/redis"
import { testBot } from "teletree/testing"
import { describe, expect, it, onTestFinished } from "vitest"
import { withBot } from "../../../src/cli/operate/storage.ts"
import { exportOf } from "../../../src/cli/operations/export.ts"
import { listFailed, retryFailed } from "../../../src/cli/operations/failed.ts"
import { importInto } from "../../../src/cli/operations/import.ts"
import { cancelJob, runJobNow } from "../../../src/cli/operations/jobs.ts"
import { eraseState } from "../../../src/cli/operations/state.ts"
import { statusOf } from "../../../src/cli/operations/status.ts"
import { storageFromUrl } from "../../../src/storage/from-url.ts"
import { visitStorage } from "../../../src/storage/visit.ts"
import { runBot, serveSimulator } from "../../support/bot.ts"
import { scratchFolder } from "../../support/process.ts"
import { hasServer, startPostgres, startRedis } from "../../support/servers.ts"
import { cli, hostile, troubledBot } from "./sample.ts"

async function urlOf(kind: string) {
  if (kind === "sqlite" || kind === "file") return `${kind}:${join(scratchFolder(), "bot")}`
  const server = await (kind === "postgres" ? startPostgres() : startRedis())
  onTestFinished(() => server.stop())
  return server.url
}

async function exported(url: string, meanwhile = async () => {}) {
  const snapshot = await visitStorage(await storageFromUrl(url), "snapshot")
  await meanwhile()
  const file = await text(exportOf(snapshot, { storage: url, botId: undefined, onProgress: () => {} }))
  await snapshot.close()
  return file
}

const imported = async (url: string, file: string | Buffer) =>
  importInto(await storageFromUrl(url), Readable.from([Buffer.from(file)]), {
    inOneCommit: url.startsWith("file:"),
    onProgress: () => {},
  })

const body = (file: string) => file.slice(file.indexOf("\n"))

const kinds = ["sqlite", "file"]
if (hasServer("redis", "the command line on Redis")) kinds.push("redis", "cluster")
if (hasServer("postgres", "the command line on PostgreSQL")) kinds.push("postgres")

it.each(kinds)("mends and copies a running bot on %s", { timeout: 60_000 }, async (kind) => {
  const url = await urlOf(kind)
  await expect(withBot({ storage: url }, "read", statusOf)).rejects.toThrow("no teletree store")
  const bot = await troubledBot(await storageFromUrl(url), kind === "cluster" ? { cluster: cluster(url) } : {})
  await expect(imported(url, await exported(url))).rejects.toThrow(/not empty|already open/)
  await withBot({ storage: url }, "write", async (stored) => {
    expect(await statusOf(stored)).toMatchObject({ backlog: 0, failed: 1, jobs: 2 })
    const [failed] = await listFailed(stored)
    expect(failed).toMatchObject({ chatId: 7, error: { message: `No ${hostile}` } })
    const daily = (await statusOf(stored)).nextJobs[1]!
    await Promise.all([
      retryFailed(stored, [failed!.id]),
      runJobNow(stored, "c/7/job/note/once"),
      runJobNow(stored, daily.id),
    ])
    await expect
      .poll(() => bot.texts().map(String).sort(), { timeout: 10_000 })
      .toEqual(["count 1", "count 2", "daily", "once"])
    await expect
      .poll(() => statusOf(stored), { timeout: 5000 })
      .toMatchObject({ backlog: 0, failed: 0, nextJobs: [daily] })

    const file = await exported(url, async () => bot.say("later"))
    expect(file).toMatch(/data\/count".*"value":"2"/)
    const copy = await urlOf(kind === "cluster" ? "sqlite" : kind)
    await imported(copy, file)
    expect(body(await exported(copy))).toBe(body(file))

    if (kind === "file") await bot.bot.stop()
    await cancelJob(stored, daily.id)
    expect((await statusOf(stored)).jobs).toBe(0)
    await eraseState(stored, { userId: 7 })
    expect(await exported(url)).not.toContain("/c/7/")
  })
})

describe("an export file", () => {
  async function sample() {
    const url = await urlOf("sqlite")
    await troubledBot(await storageFromUrl(url))
    return exported(url)
  }

  it("is ASCII, and is read as Windows saves it", async () => {
    const file = await sample()
    expect(file).toMatch(/^[ -~\n]+$/)
    const windows = `\ufeff${file.replaceAll("\n", "\r\n")}\r\n`
    for (const saved of [windows, Buffer.from(windows, "utf16le"), file.trim()]) {
      const url = await urlOf("sqlite")
      await imported(url, saved)
      expect(body(await exported(url))).toBe(body(file))
    }
  })

  it("is refused if cut or damaged, before the target exists", async () => {
    const file = await sample()
    const url = await urlOf("sqlite")
    for (let length = 0; length < file.length - 1; length += 97) {
      await expect(imported(url, file.slice(0, length))).rejects.toThrow(/cut short|empty/)
    }
    await expect(imported(url, file.replace("Ann", "Bob"))).rejects.toThrow("checksum")
    await expect(imported(url, file + file)).rejects.toThrow("after the footer")
    expect(existsSync(url.slice("sqlite:".length))).toBe(false)
  })

  it("replaces an import that was killed, which no bot starts on", async () => {
    const file = await sample()
    const id = /"key":"(\d+)\//.exec(file)![1]
    const url = await urlOf("sqlite")
    const storage = await storageFromUrl(url)
    const store = await storage.open({ now: Date.now })
    const puts = ["format", "c/1/left"].map((key) => ({ key: `${id}/${key}`, value: "importing", version: 1 }))
    await store.commit({ checks: [], puts, deletes: [] })
    await store.close()
    await expect(troubledBot(storage)).rejects.toThrow("has not finished")
    await imported(url, file)
    expect(body(await exported(url))).toBe(body(file))
  })
})

it("prints users' text harmlessly, and asks before it deletes", { timeout: 90_000 }, async () => {
  const url = await urlOf("sqlite")
  const bot = await troubledBot(await storageFromUrl(url))
  const [list, json, refused, backup, group] = await Promise.all([
    cli(url, ["failed"]),
    cli(url, ["failed", "--json"]),
    cli(url, ["failed", "discard", "--all"]),
    cli(url, ["export"]),
    cli(url, ["state", "--chat", "-100123"]),
  ])
  expect(list.stdout).toContain("\\u001b]0;title")
  expect(list.stdout + json.stdout).not.toMatch(/[^\P{Cc}\n]|\u202e/u)
  expect(JSON.parse(json.stdout)).toMatchObject([{ id: expect.any(String), update: { message: { text: hostile } } }])
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("--yes") })
  expect(group.stdout).toBe("Nothing is stored for chat -100123.\n")
  expect(body(await exported(url))).toBe(body(backup.stdout))
  const copy = await urlOf("file")
  const done = await Promise.all([
    cli(copy, ["import"], backup.stdout),
    cli(url, ["failed", "discard", "--all", "--yes"]),
    cli(url, ["state", "reset", "data", "--chat", "7", "--yes"]),
  ])
  expect(done.map(({ code }) => code)).toEqual([0, 0, 0])
  expect(await bot.bot.failed.list()).toEqual([])
  await bot.say("again")
  expect(bot.texts()).toEqual(["count 1", "count 1"])
})

const named = [
  ["redis", "prefix", redis],
  ["postgres", "schema", postgres],
] as const

it.each(named.filter(([kind]) => kinds.includes(kind)))(
  "finds one of two bots on %s by --%s and --bot",
  { timeout: 60_000 },
  async (kind, option, open) => {
    const url = await urlOf(kind)
    const other = await serveSimulator({ me: { id: 77 } })
    const { sim } = await troubledBot(open(url, { [option]: "shop" }))
    await runBot(
      on("message").endpoint(() => {}),
      { storage: open(url, { [option]: "shop" }), token: other.sim.token, apiUrl: other.apiUrl },
    )
    const failed = (...args: Array<string>) => cli(url, ["failed", "--json", ...args])
    const [plain, unchosen, chosen] = await Promise.all([
      failed(),
      failed(`--${option}`, "shop"),
      failed(`--${option}`, "shop", "--bot", "77"),
    ])
    expect(plain).toMatchObject({ code: 1, stderr: expect.stringContaining("no teletree store") })
    expect(unchosen.stderr).toMatch(/--bot/)
    expect(JSON.parse(chosen.stdout)).toEqual([])
    const first = String(Number.parseInt(sim.token))
    expect(JSON.parse((await failed(`--${option}`, "shop", "--bot", first)).stdout)).toMatchObject([{ chatId: 7 }])
  },
)

it("queues an update that was set aside", async () => {
  const url = await urlOf("sqlite")
  const storage = await storageFromUrl(url)
  const crashing = await testBot(
    on("message").endpoint(() => Effect.never),
    { storage, allowErrors: true },
  )
  await crashing.user().begin.send("killer")
  for (let crashes = 0; crashes < 5; crashes++) {
    await crashing.crash()
    await crashing.restart({ wait: false })
  }
  await crashing.stop()
  await withBot({ storage: url }, "write", async (stored) => {
    const listed = await listFailed(stored)
    expect(listed).toMatchObject([{ kind: "set-aside", summary: "message: killer" }])
    await retryFailed(stored, [listed[0]!.id])
  })
  const mended = await runBot(
    on("message").endpoint(({ message, reply }) => reply(`${message.text}`)),
    { storage },
  )
  await expect.poll(mended.texts, { timeout: 10_000 }).toEqual(["killer"])
  expect(await mended.bot.setAside.list()).toEqual([])
})
