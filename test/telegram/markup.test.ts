import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { fmt, type Formatted, toHtml, toMarkdownV2 } from "teletree"
import { parseHtml } from "../../src/telegram/parse/html.ts"
import { parseMarkdownV2 } from "../../src/telegram/parse/markdown.ts"
import { formatted, looks, seeded } from "./arbitraries.ts"

const overlapping: Formatted = {
  text: "abc",
  entities: [
    { type: "bold", offset: 0, length: 2 },
    { type: "text_link", offset: 1, length: 2, url: "https://example.com/" },
  ],
}

describe.each([
  { name: "HTML", write: toHtml, parse: parseHtml },
  { name: "MarkdownV2", write: toMarkdownV2, parse: parseMarkdownV2 },
])("$name", ({ name, write, parse }) => {
  it("keeps any string literal", () => {
    fc.assert(
      fc.property(fc.string({ unit: "grapheme-ascii" }), (text) => {
        expect(parse(write(text))).toEqual({ text, entities: [] })
      }),
      { ...seeded, examples: [["a<b & c_d\\e"], ["&lt; ||x|| ```"]] },
    )
  })

  it("parses back to the same text and formatting", () => {
    fc.assert(
      fc.property(formatted, (original) => {
        const parsed = parse(write(original))
        expect(withoutStyledLeaves(looks(parsed))).toEqual(withoutStyledLeaves(looks(original)))
        const gainsBreaks = name === "MarkdownV2" && original.entities.some(({ type }) => type.endsWith("blockquote"))
        const comparable = (text: string) => (gainsBreaks ? text.replaceAll("\n", "") : text)
        expect(comparable(parsed.text)).toBe(comparable(original.text))
      }),
      { ...seeded, numRuns: 2000 },
    )
  })
})

describe("toHtml", () => {
  it("breaks a style to keep a link whole", () => {
    expect(toHtml(overlapping)).toBe('<b>a</b><a href="https://example.com/"><b>b</b>c</a>')
  })

  it("escapes attributes", () => {
    expect(toHtml(fmt.link("x", 'https://e.com/?a="><b>&'))).toBe(
      '<a href="https://e.com/?a=&quot;&gt;&lt;b&gt;&amp;">x</a>',
    )
  })

  it("writes nothing for entities that Telegram detects itself", () => {
    expect(toHtml({ text: "/go", entities: [{ type: "bot_command", offset: 0, length: 3 }] })).toBe("/go")
  })
})

describe("toMarkdownV2", () => {
  it("parts italic from underline", () => {
    expect(toMarkdownV2(fmt.underline(fmt.italic("x")))).toBe("___x_**__")
    expect(toMarkdownV2([fmt.italic("a"), fmt.italic("b")])).toBe("_a_**_b_")
  })

  it("escapes only backticks and backslashes in code", () => {
    expect(toMarkdownV2(fmt.pre("a.b`\\", "js"))).toBe("```js\na.b\\`\\\\```")
  })

  it("keeps successive quotes apart", () => {
    const quotes = fmt`${fmt.blockquote("a\nb")}\n${fmt.expandableBlockquote("c")}\nd`
    expect(toMarkdownV2(quotes)).toBe(">a\n>b\n**>c||\nd")
  })

  it("gives a quote within a line a line of its own", () => {
    expect(toMarkdownV2(fmt`a${fmt.blockquote("b")}c`)).toBe("a\n>b\nc")
  })
})

/** Markup cannot change style in the middle of code, a custom emoji or a time. */
function withoutStyledLeaves(units: string[]): string[] {
  const styles = / (?:bold|italic|underline|strikethrough|spoiler):/g
  return units.map((unit) => (/ (?:code|pre|custom_emoji|date_time):/.test(unit) ? unit.replace(styles, "") : unit))
}
