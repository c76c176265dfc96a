import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { fmt, splitText } from "teletree"
import { formatted, looks, seeded } from "./arbitraries.ts"

const texts = (text: string, limit: number) => splitText(text, { limit }).map((part) => part.text)
const graphemes = (text: string) =>
  Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment).filter((segment) => segment.trim() !== "")

describe("splitText", () => {
  it("carries a bold span and an emoji over position 4,096", () => {
    const long = fmt`${"a".repeat(4000)}${fmt.bold`${"b".repeat(95)}😀${"c".repeat(103)}`}${"d".repeat(4800)}`
    const parts = splitText(long)
    expect(long.text).toHaveLength(9000)
    expect(parts.map(({ text }) => text.length)).toEqual([4095, 4096, 809])
    expect(parts[1]!.text.startsWith("😀")).toBe(true)
    expect(parts.map(({ entities }) => entities)).toEqual([
      [{ type: "bold", offset: 4000, length: 95 }],
      [{ type: "bold", offset: 0, length: 105 }],
      [],
    ])
  })

  it("prefers a paragraph to a line, and a line to a word", () => {
    expect(texts("one two three\n\nfour\nfive six", 24)).toEqual(["one two three", "four\nfive six"])
    expect(texts("one two three\r\n\r\nfour\r\nfive six", 24)).toEqual(["one two three", "four\r\nfive six"])
    expect(texts("one two three\nfour five six", 24)).toEqual(["one two three", "four five six"])
    expect(texts("aaaa bbbb cccc", 9)).toEqual(["aaaa bbbb", "cccc"])
    expect(texts("你好。世界真大", 5)).toEqual(["你好。", "世界真大"])
  })

  it("fills a part with a run that has to be cut anyway", () => {
    expect(splitText(`Log: ${"x".repeat(5000)}`).map(({ text }) => text.length)).toEqual([4096, 909])
    expect(texts("a\n\n😀😀😀😀😀😀", 10)).toEqual(["a\n\n😀😀😀", "😀😀😀"])
  })

  it("keeps a word whole if the next part can hold it", () => {
    expect(texts("a bbbbbbbbbb c", 10)).toEqual(["a", "bbbbbbbbbb", "c"])
    expect(splitText("a bbbbbbbbbb", { firstLimit: 6 }).map(({ text }) => text)).toEqual(["a", "bbbbbbbbbb"])
  })

  it("keeps the indentation of a line that starts a part", () => {
    expect(texts("if (a) {\n  b()", 10)).toEqual(["if (a) {", "  b()"])
  })

  it("starts a new part rather than pass 100 entities", () => {
    const list = fmt.blockquote(
      fmt.join(
        Array.from({ length: 250 }, (_, index) => fmt.bold(index)),
        " ",
      ),
    )
    const parts = splitText(list)
    expect(parts.map(({ entities }) => entities.length)).toEqual([100, 100, 53])
    expect(parts.flatMap(looks)).toEqual(looks(list))
  })

  it("gives no blank parts", () => {
    expect(splitText(" \n\u200b")).toEqual([])
    expect(texts(`a${" \n".repeat(50)}${"\u200b".repeat(30)}\nb`, 10)).toEqual(["a", "b"])
  })

  it("makes the first part shorter for a caption", () => {
    expect(splitText("x".repeat(6000), { firstLimit: 1024 }).map(({ text }) => text.length)).toEqual([1024, 4096, 880])
  })

  it("cuts between code points when one character outgrows a part", () => {
    expect(texts("👨‍👩‍👧", 4)).toEqual(["👨‍", "👩‍", "👧"])
  })

  it("loses nothing of megabytes without a blank", () => {
    const text = "🇺🇦".repeat(500_000)
    expect(texts(text, 4094).every((part) => part.length % 4 === 0)).toBe(true)
    expect(texts(text, 4096).join("") === text).toBe(true)
  })

  it("refuses a limit that cannot hold a character", () => {
    expect(() => splitText("x", { limit: 1 })).toThrow("at least 2")
  })

  it("keeps every character whole and formatted, within the limit", () => {
    fc.assert(
      fc.property(formatted, fc.integer({ min: 8, max: 30 }), (original, limit) => {
        const parts = splitText(original, { limit })
        expect(parts.filter(({ text }) => text.length > limit || text.trim() === "")).toEqual([])
        expect(parts.flatMap(looks)).toEqual(looks(original))
        expect(parts.flatMap(({ text }) => graphemes(text))).toEqual(graphemes(original.text))
        const outside = parts.flatMap(({ text, entities }) =>
          entities.filter(({ offset, length }) => offset < 0 || length < 1 || offset + length > text.length),
        )
        expect(outside).toEqual([])
      }),
      seeded,
    )
  })
})
