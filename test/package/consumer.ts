import { mkdtempSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, inject, onTestFinished } from "vitest"
import { serveSimulator } from "../support/bot.ts"
import { type Environment, start, succeed } from "./shell.ts"

export const release = inject("release")

/** Spares an install of the dev dependencies the minutes of compiling SQLite, which the checkout has done already. */
export const compiledSqlite = { npm_config_better_sqlite3_local_prebuilds: release.prebuilds }

export const quickStart = `import { repl } from "teletree"

await repl(({ message, reply }) => reply(\`You said: \${message.text}\`))
`

export function emptyFolder() {
  return mkdtempSync(join(release.scratch, "project-"))
}

/** A new project with these packages installed. */
export async function projectWith(packages: Array<string>, manifest: object = {}, env: Environment = {}) {
  const folder = emptyFolder()
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module", ...manifest }))
  await succeed(folder, ["npm", "install", ...packages], env)
  return folder
}

/** The path of a Node of that version. */
export async function installNode(version: string) {
  const folder = await projectWith([`node@${version}`], { allowScripts: { node: true } })
  const node = join(folder, "node_modules/node/bin/node")
  expect((await succeed(folder, [node, "--version"])).stdout).toContain(`v${version}`)
  return node
}

/** Starts a bot against the simulator, sends it a text, and gives its reply. The bot is then killed. */
export async function answerOf(folder: string, command: Array<string>, text: string, settings: Environment = {}) {
  const { sim, env } = await serveSimulator()
  const ann = sim.user({ id: 7, first_name: "Ann" })
  ann.send(text)
  const bot = start(folder, command, { ...env, ...settings })
  onTestFinished(bot.stop)
  let ended = false
  void bot.exited.then(() => (ended = true))
  const reply = () => ann.view().messages[1]?.text
  await expect.poll(() => ended || reply() !== undefined).toBe(true)
  await bot.stop()
  return reply() ?? `The bot ended: ${bot.stdout}${bot.stderr}`
}
