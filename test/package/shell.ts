import { spawn } from "node:child_process"
import { delimiter } from "node:path"

export type Environment = Record<string, string | undefined>

const foreign = /^(BOT_|TELEGRAM_|TELOXIDE_|VITEST|NODE_(ENV|PATH)$|npm_(?!config_)|npm_config_local_prefix$)/

/** A user's shell: nothing in it comes from this checkout, or from the npm and vitest that run the checks. */
const userEnvironment: Environment = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !foreign.test(name))),
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((folder) => !folder.endsWith(".bin"))
    .join(delimiter),
  BOT_API_URL: "http://127.0.0.1:9",
  NO_COLOR: "1",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_prefer_offline: "true",
  npm_config_update_notifier: "false",
}

/** Starts a command in a process group of its own, so that `stop` also reaches what npm starts. */
export function start(cwd: string, [command, ...args]: ReadonlyArray<string>, env: Environment = {}) {
  const child = spawn(command!, args, { cwd, env: { ...userEnvironment, ...env }, detached: true })
  let running = true
  const started = {
    stdin: child.stdin,
    stdout: "",
    stderr: "",
    exited: new Promise<number | null>((resolve, reject) => child.on("close", resolve).on("error", reject)),
    async stop() {
      if (running) process.kill(-child.pid!, "SIGKILL")
      await started.exited
    },
  }
  child.on("exit", () => (running = false))
  child.stdout.setEncoding("utf8").on("data", (text: string) => (started.stdout += text))
  child.stderr.setEncoding("utf8").on("data", (text: string) => (started.stderr += text))
  return started
}

/** Runs a command to its end, and throws with its output if it fails. */
export async function succeed(cwd: string, command: ReadonlyArray<string>, env: Environment = {}, input = "") {
  const started = start(cwd, command, env)
  started.stdin.end(input || undefined)
  const code = await started.exited
  if (code !== 0) throw new Error(`${command.join(" ")} ended with ${code}:\n${started.stdout}${started.stderr}`)
  return started
}
