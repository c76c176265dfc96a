import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import { root, scratchFolder } from "../support/process.ts"
import { start } from "./shell.ts"

/** A small package that is built as this one is, and a way to run the report on it with a given source. */
function library() {
  const folder = scratchFolder()
  const exports = { ".": { types: "./dist/index.d.ts", default: "./dist/index.js" } }
  writeFileSync(join(folder, "package.json"), JSON.stringify({ name: "small", type: "module", exports }))
  for (const name of ["tsconfig.json", "tsconfig.build.json"]) cpSync(join(root, name), join(folder, name))
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"))
  mkdirSync(join(folder, "src"))
  async function report(lines: Array<string>, ...flags: Array<string>) {
    writeFileSync(join(folder, "src/index.ts"), lines.join("\n"))
    const script = start(root, ["node", "scripts/api/report.mjs", folder, ...flags])
    return { code: await script.exited, output: script.stdout + script.stderr }
  }
  return { folder, report }
}

describe("the API report", () => {
  it("fails when a type that an export only refers to has changed", async () => {
    const { folder, report } = library()
    const source = (type: string) => [`interface Hidden { size: ${type} }`, "/** A. */ export type Shown = [Hidden]"]
    expect(await report(source("number"))).toEqual({ code: 0, output: "" })
    expect(readFileSync(join(folder, "api/small.api.md"), "utf8")).toContain("size: number")
    expect(await report(source("number"), "--check")).toEqual({ code: 0, output: "" })
    expect(await report(source("string"), "--check")).toEqual({
      code: 1,
      output: expect.stringMatching(/\+ +size: string.*npm run api/s),
    })
  })

  it("fails on `any`, a missing doc comment and unstable parts of Effect", async () => {
    const { code, output } = await library().report([
      'import type * as Metric from "effect/Metric"',
      'import type { Terminal } from "effect/Terminal"',
      "interface Hidden { value: any }",
      "export type Bare = [Hidden]",
      "/** A. */ export type Risky = [Terminal, Metric.Registration, Metric.Counter<number>]",
    ])
    expect(code).toBe(1)
    expect(output.replace(/^\S+ /gm, "").trim().split("\n")).toEqual([
      "Bare has no doc comment",
      "`any` in a public type",
      "Terminal is marked unstable in Effect",
      "Registration is marked unstable in Effect",
    ])
  })

  it("fails on a reference to something internal or to a driver", async () => {
    const { code, output } = await library().report([
      "/** @internal */",
      "export interface Gone {}",
      "/** A. */",
      'export type Shown = [Gone, import("ioredis").Redis]',
    ])
    expect(code).toBe(1)
    expect(output).toMatch(/Cannot find name 'Gone'.*needs the types of ioredis/s)
  })
})
