import { spawn } from "node:child_process"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"

const running = new Set()
let scratch

process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL")
  if (scratch !== undefined) rmSync(scratch, { recursive: true, force: true, maxRetries: 3 })
})
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1))

/** Starts a process that ends with this one at the latest. It inherits no setting, so it cannot reach a real bot. */
export function startChild(command, args, { env = {}, ipc = false } = {}) {
  const child = spawn(command, args, {
    env: { PATH: process.env.PATH, NODE_ENV: "production", ...env },
    stdio: ["ignore", "pipe", "pipe", ...(ipc ? ["ipc"] : [])],
  })
  running.add(child)
  let output = ""
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => (output = (output + text).slice(-4000)))
  }
  child.on("error", (error) => (output += error.message))
  const ended = new Promise((resolve) => child.on("close", resolve)).finally(() => running.delete(child))
  const end = () => {
    child.kill("SIGKILL")
    return ended
  }
  return { child, ended, end, output: () => output.trim() }
}

/** Runs a Node script to its end, and gives what it printed. */
export async function runNode(args, env) {
  const { ended, end, output } = startChild(process.execPath, args, { env })
  const timer = setTimeout(end, 300_000)
  const code = await ended
  clearTimeout(timer)
  if (code !== 0) throw new Error(`It ended with code ${code}.\n${output()}`)
  return output()
}

/** An empty folder that is removed at the exit. */
export function scratchFolder() {
  scratch ??= mkdtempSync(join(tmpdir(), "teletree-bench-"))
  return mkdtempSync(join(scratch, "run-"))
}
