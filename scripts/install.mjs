// Installs the dependencies unless they already match the lock file, so that a fresh clone needs one command.
import { spawnSync } from "node:child_process"
import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"

const folder = process.argv[2] ?? fileURLToPath(new URL("..", import.meta.url))
const packagesIn = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, "utf8")).packages : {})

// npm writes this copy of the lock file last, so an install that was cut short leaves none.
const installed = packagesIn(join(folder, "node_modules", ".package-lock.json"))
const isCurrent = Object.entries(packagesIn(join(folder, "package-lock.json"))).every(
  ([path, { version, optional }]) =>
    !path.startsWith("node_modules/") || optional || installed[path]?.version === version,
)

if (!isCurrent) {
  console.error("Installing dependencies. If SQLite has to be compiled, this takes a few minutes.")
  const { status } = spawnSync("npm ci --include=dev", { cwd: folder, shell: true, stdio: ["ignore", 2, 2] })
  process.exit(status ?? 1)
}
