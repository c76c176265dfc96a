import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync } from "node:fs"
import { fileURLToPath } from "node:url"
import { describe, expect, it, onTestFinished } from "vitest"
import { storageFromUrl } from "../../src/storage/from-url.ts"
import type { Store } from "teletree"
import { describeServer, open, scratchFile } from "./backends.ts"

const CHILD = fileURLToPath(new URL("child.ts", import.meta.url))

function startWriter(url: string, { padding = 0, fileBlocks = "unlimited" } = {}) {
  const command = [process.execPath, "--import", "tsx", CHILD, url, `${padding}`]
  const child = spawn("sh", ["-c", `ulimit -f ${fileBlocks}; exec "$@"`, "sh", ...command], {
    env: { ...process.env, TSX_DISABLE_CACHE: "1" },
  })
  const output = { stdout: "", stderr: "" }
  child.stdout.on("data", (chunk) => (output.stdout += chunk))
  child.stderr.on("data", (chunk) => (output.stderr += chunk))
  const closed = once(child, "close")
  const kill = async (): Promise<void> => {
    child.kill("SIGKILL")
    await closed
  }
  onTestFinished(kill)
  return { output, closed, kill, acknowledged: () => output.stdout.split("\n").length - 1 }
}

async function versions(store: Store): Promise<Array<number | undefined>> {
  return (await store.read(["a", "b"])).map((entry) => entry?.version)
}

async function expectWholeCommits(store: Store, acknowledged: number): Promise<void> {
  const [a, b] = await versions(store)
  expect(a).toBe(b)
  expect([acknowledged, acknowledged + 1]).toContain(a)
}

describe.each(["file", "sqlite"])("%s", (scheme) => {
  it("refuses a second process, and opens at once after a kill with every acknowledged commit", async () => {
    const url = `${scheme}:${scratchFile("bot")}`
    const storage = await storageFromUrl(url)
    const writer = startWriter(url)
    await expect.poll(writer.acknowledged).toBeGreaterThan(10)
    await expect(open(storage)).rejects.toThrow("already open in another process")
    await writer.kill()
    await expectWholeCommits(await open(storage), writer.acknowledged())
  })

  it("changes neither memory nor the file when there is no room to write", async () => {
    const path = scratchFile("bot")
    const writer = startWriter(`${scheme}:${path}`, { padding: 20_000, fileBlocks: "600" })
    await writer.closed
    const last = writer.acknowledged()
    expect(last).toBeGreaterThan(0)
    expect(JSON.parse(writer.output.stderr)).toEqual({
      message: expect.stringMatching(/EFBIG|disk/),
      versions: [last, last],
    })
    expect(existsSync(`${path}.tmp`)).toBe(false)
    expect(await versions(await open(await storageFromUrl(`${scheme}:${path}`)))).toEqual([last, last])
  })
})

for (const kind of ["redis", "postgres"] as const) {
  describeServer(kind, "killed processes", (server) => {
    it("frees a killed process's claim and keeps its acknowledged commits", async () => {
      const writer = startWriter(server().url)
      await expect.poll(writer.acknowledged).toBeGreaterThan(10)
      const store = await open(await storageFromUrl(server().url))
      expect(await store.claim!("bot", "shared")).toBe(false)
      await writer.kill()
      await expect.poll(() => store.claim!("bot", "exclusive")).toBe(true)
      await expectWholeCommits(store, writer.acknowledged())
    })
  })
}
