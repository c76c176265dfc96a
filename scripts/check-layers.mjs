// Fails if a folder of src imports from its own row or a lower one, or if anything imports Effect's slow barrel.
import { readdirSync, readFileSync } from "node:fs"
import { dirname, join, relative, sep } from "node:path"
import { fileURLToPath } from "node:url"

const rows = [
  ["tree", "storage", "telegram"],
  ["transport"],
  ["dispatch"],
  ["commands", "i18n", "jobs"],
  ["dialogue"],
  ["screens"],
  ["index.ts"],
  ["cluster", "testing"],
]

const source = process.argv[2] ?? fileURLToPath(new URL("../src", import.meta.url))
const folderOf = (path) => relative(source, path).split(sep)[0]
const rowOf = (folder) => rows.findIndex((row) => row.includes(folder))

const faults = []
for (const name of readdirSync(source, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".ts"))) {
  const file = join(source, name)
  const own = folderOf(file)
  if (rowOf(own) === -1) faults.push(`${name} is in no layer`)
  for (const [, target] of readFileSync(file, "utf8").matchAll(/(?:\bfrom |\bimport ?\(?)"([^"]+)"/g)) {
    if (target === "effect") faults.push(`${name} imports "effect"; import "effect/Effect" and the like`)
    if (!target.startsWith(".")) continue
    const other = folderOf(join(dirname(file), target))
    if (other !== own && rowOf(other) >= rowOf(own))
      faults.push(`${name} imports ${target}, which is not in a layer above ${own}`)
  }
}
for (const fault of faults) console.error(fault)
process.exitCode = faults.length > 0 ? 1 : 0
