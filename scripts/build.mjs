// Compiles src to dist, joins the modules that every bot loads, and copies the files that are served or written out as they are.
import { spawnSync } from "node:child_process"
import { cpSync, existsSync, rmSync } from "node:fs"
import { fileURLToPath } from "node:url"

process.chdir(fileURLToPath(new URL("..", import.meta.url)))
const compiler = "node_modules/typescript/bin/tsc"

if (!existsSync(compiler)) {
  // npm also runs `prepare` after an install that omits dev dependencies, which must not fail for it.
  if (["install", "ci"].includes(process.env.npm_command)) process.exit(0)
  console.error("The build needs the dev dependencies. Run: npm ci --include=dev")
  process.exit(1)
}

rmSync("dist", { recursive: true, force: true })
const { status } = spawnSync(process.execPath, [compiler, "-p", "tsconfig.build.json"], { stdio: ["ignore", 2, 2] })
if (status !== 0) process.exit(status ?? 1)
// Imported only now, as it needs the dev dependencies.
await (await import("./join-core.mjs")).joinCore("dist")
cpSync("src", "dist", { recursive: true, filter: (path) => !path.endsWith(".ts") })
