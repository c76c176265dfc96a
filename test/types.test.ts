import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "vitest"
import { diagnosticsOf } from "./support/compiler.ts"
import { root, scratchFolder } from "./support/process.ts"

const typeTests = readdirSync(join(root, "test"), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".types.ts"))
  .map((name) => `test/${name}`)

/** A copy of the project that checks only the type tests, each changed by `edit`. */
function copyProject(edit: (source: string) => string) {
  const folder = scratchFolder()
  for (const name of ["src", "test", "package.json"]) cpSync(join(root, name), join(folder, name), { recursive: true })
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"))
  const config = JSON.parse(readFileSync(join(root, "tsconfig.json"), "utf8"))
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ ...config, include: typeTests }))
  for (const file of typeTests) writeFileSync(join(folder, file), edit(readFileSync(join(root, file), "utf8")))
  return folder
}

it("keeps its compile-time promises", { timeout: 300_000 }, async () => {
  expect(typeTests).toContain("test/tree/tree.types.ts")
  expect(await diagnosticsOf(copyProject((source) => source))).toEqual([])
})

it("names what is missing in each compile error", { timeout: 300_000 }, async () => {
  const errors = await diagnosticsOf(copyProject((source) => source.replaceAll("@ts-expect-error names", "names")))
  for (const file of typeTests) {
    for (const [index, line] of readFileSync(join(root, file), "utf8").split("\n").entries()) {
      const [, atOnce, name] = /^\s*\/\/ @ts-expect-error names (at once )?(.+)/.exec(line) ?? []
      if (name === undefined) continue
      const texts = errors.filter((error) => error.file === file && error.line === index + 2).map(({ text }) => text)
      expect.soft(texts.join("\n"), `${file}:${index + 2}`).toContain(name)
      if (atOnce === undefined) continue
      // The name is in the first line, and the compiler does not go on to compare the types part by part.
      const [first, ...more] = texts.join("").trim().split("\n")
      expect.soft([first, more.length < 3], `${file}:${index + 2}`).toEqual([expect.stringContaining(name), true])
    }
  }
})
