import { mkdirSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { translations } from "teletree"
import { expect, it } from "vitest"
import { scratchFolder } from "../support/process.ts"

function load(files: Record<string, string | Uint8Array>) {
  const directory = scratchFolder()
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true })
    writeFileSync(join(directory, name), content)
  }
  return translations({ directory })
}

const text = "first = Привет 😀\n\n# note\nsecond =\n    one\n      two\n\n    { first }\n    .title = Title\n"
const utf16 = (content: string) => Buffer.from(content, "utf16le")

it.each<[string, string | Uint8Array]>([
  ["UTF-8", text],
  ["a BOM", `\ufeff${text}`],
  ["CRLF", text.replaceAll("\n", "\r\n")],
  ["CR", text.replaceAll("\n", "\r")],
  ["no-break spaces", text.replace(/^ +| = /gm, (spaces) => spaces.replaceAll(" ", "\u00a0"))],
  ["no last newline", text.trimEnd()],
  ["UTF-16LE", utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
  ["UTF-16BE", utf16(`\ufeff${text}`).swap16()],
  ["UTF-16LE without a BOM", utf16(text)],
  ["UTF-16BE without a BOM", utf16(text).swap16()],
])("loads a file saved with %s", async (_, content) => {
  const t = (await load({ "en.ftl": content })).in("en")
  expect([t("first"), t("second"), t("second.title")]).toEqual(["Привет 😀", "one\n  two\n\nПривет 😀", "Title"])
})

it("loads folders of files, and skips what is not a translation", async () => {
  const files = {
    "en/a.ftl": "a = A",
    "en/sub/b.FTL": "b = { a }B",
    "pt_br.ftl": "a = Á",
    "._en.ftl": "\0",
    "x.md": "",
  }
  const I18n = await load(files)
  expect(I18n.locales).toEqual(["en", "pt-BR"])
  expect(I18n.in("en")("b")).toBe("AB")
})

it.each<[string, string | Uint8Array, string]>([
  ["Windows-1251", Buffer.from("a = A\nb = \xcf\xf0\xe8", "latin1"), "2: This line is not valid UTF-8"],
  ["a NUL", "a = A\0", "1: This line has a NUL character"],
  ["an open brace", "a = A\nb = { $x\nc = C", '2: "b" has a syntax error'],
  ["a stray brace", "a = A }", '1: "a" has a syntax error'],
  ["no default variant", "a = { $n ->\n  [one] x\n}", '1: "a" has a syntax error'],
  ["no variants", "a = { $n ->\n}", '1: "a" has a selector without variants'],
  ["a missing =", "a = A\n\nb B", "3: This line is not part of a message"],
  ["an unindented line", "a = { $n ->\n *[other] x\n}\nmore", "4: This line is not part"],
  ["a tab", "a = A\n  B\n\tC", "3: This line is not part"],
  ["a bullet", "a = List:\n  * one", "2: This line is not part"],
  ["text after a comment", "a = A\n# note\n  B", "3: This line is not part"],
  ["an id in another script", "привет = A", "1: This line is not part"],
  ["no text", "a =\nb = B", '1: "a" has no text'],
  ["a repeated id", "a = A\na = B", '2: "a" is already at'],
  [
    "a forgotten $",
    "a = Hi { name }",
    '1: "a" refers to "name", which is not defined. For a variable, write { $name }',
  ],
  ["an unknown term", "a = { -brand }", '1: "a" refers to "-brand"'],
  ["an unknown function", "a = { UPPER($x) }", '1: "a" calls UPPER()'],
])("names the file and line of %s", async (_, content, message) => {
  await expect(load({ "en.ftl": content })).rejects.toThrow(`en.ftl:${message}`)
})

it("says what is wrong with the directory", async () => {
  await expect(load({ "de.ftl": "a = A" })).rejects.toThrow('default locale "en" (found: de)')
  await expect(load({ "messages.ftl": "a = A" })).rejects.toThrow('"messages" is not a language tag')
  await expect(translations({ directory: join(scratchFolder(), "gone") })).rejects.toThrow("gone cannot be read")
  await expect(translations({ sources: { en: "a = A" }, default: "de" } as never)).rejects.toThrow(
    "no option `default`",
  )
  await expect(translations("locales" as never)).rejects.toThrow("{ directory")
})
