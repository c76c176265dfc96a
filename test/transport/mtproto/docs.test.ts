import { readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join } from "node:path"
import { describe, expect, it } from "vitest"
import { updateKinds } from "../../../src/telegram/kinds.ts"
import { methods } from "../../../src/transport/mtproto/calls/index.ts"
import { stubTelegram } from "./support/telegram.ts"

const page = readFileSync(new URL("../../../docs/mtproto.md", import.meta.url), "utf8")

/** The names in the table rows that start in this way. */
function listed(start: RegExp): Array<string> {
  const rows = page.split("\n").filter((line) => line.startsWith("| ") && start.test(line.slice(2)))
  return rows.flatMap((row) => Array.from(row.matchAll(/`(\w+)`/g), ([, name]) => name!)).sort()
}

/** Every Bot API method with its parameters, from the types that the client is built on. */
function botApi(): Map<string, Array<string>> {
  const folder = dirname(createRequire(import.meta.url).resolve("@grammyjs/types"))
  const types = readFileSync(join(folder, "methods.d.ts"), "utf8")
  const found = types.matchAll(/^ {4}(\w+)\((?:args\??: \{\n([^]*?)^ {4}\})?/gm)
  return new Map(
    Array.from(found, ([, name, body = ""]) => [
      name!,
      Array.from(body.matchAll(/^ {8}(\w+)\??:/gm), ([, key]) => key!),
    ]),
  )
}

describe("docs/mtproto.md", () => {
  it("says of every method whether it goes over HTTP", async () => {
    const { api } = await (await stubTelegram()).api({ httpFallback: false })
    const carried: Array<string> = []
    for (const method of botApi().keys()) {
      const outcome: any = await Promise.resolve(api.call(method, { media: [] })).catch((error: unknown) => error)
      if (!outcome.message?.includes("no translation for this method")) carried.push(method)
    }
    expect(botApi().size).toBeGreaterThan(150)
    expect(carried.sort()).toEqual(listed(/^MTProto/))
  })

  it("names every parameter that sends a call over HTTP", () => {
    const all = botApi()
    const left = Array.from(methods).flatMap(([name, { takes }]) =>
      all.get(name)!.filter((key) => !takes.includes(key)),
    )
    expect([...new Set(left)].sort()).toEqual(listed(/^A parameter/))
  })

  it("gives the fate of every kind of update", () => {
    expect(listed(/^(Translated|Reported|Not in)/)).toEqual(updateKinds.toSorted())
  })
})
