import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { fmt } from "teletree"
import { formatted, looks, seeded } from "./arbitraries.ts"

describe("fmt", () => {
  it("keeps interpolated text literal", () => {
    expect(fmt`Hi ${fmt.bold("a<b & c_d\\e")}!`).toEqual({
      text: "Hi a<b & c_d\\e!",
      entities: [{ type: "bold", offset: 3, length: 11 }],
    })
  })

  it("nests styles used as tags, counting UTF-16 units", () => {
    expect(fmt.bold`😀 ${fmt.italic`x${1}`}`.entities).toEqual([
      { type: "bold", offset: 0, length: 5 },
      { type: "italic", offset: 3, length: 2 },
    ])
  })

  it("builds the entities that carry details", () => {
    const all = fmt([
      fmt.link("a", "https://example.com"),
      fmt.mention("b", 7),
      fmt.pre("c", "ts"),
      fmt.pre`${"d"}`,
      fmt.time("e", new Date(5_900), "r"),
      fmt.emoji("👍", "9"),
    ])
    expect(all.entities).toStrictEqual([
      { type: "text_link", offset: 0, length: 1, url: "https://example.com" },
      { type: "text_mention", offset: 1, length: 1, user: { id: 7, is_bot: false, first_name: "b" } },
      { type: "pre", offset: 2, length: 1, language: "ts" },
      { type: "pre", offset: 3, length: 1 },
      { type: "date_time", offset: 4, length: 1, unix_time: 5, date_time_format: "r" },
      { type: "custom_emoji", offset: 5, length: 2, custom_emoji_id: "9" },
    ])
  })

  it("leaves out absent values, but not zero", () => {
    expect(fmt`${false}${null}${undefined}${0}`.text).toBe("0")
    expect(fmt.join(["a", false, fmt.code("b"), 0], ", ")).toEqual({
      text: "a, b, 0",
      entities: [{ type: "code", offset: 3, length: 1 }],
    })
  })

  it("makes nothing that Telegram would refuse", () => {
    expect(fmt.bold("").entities).toEqual([])
    expect(fmt.code(fmt.bold("x")).entities.map(({ type }) => type)).toEqual(["code"])
    expect(fmt.blockquote(fmt.expandableBlockquote("x")).entities.map(({ type }) => type)).toEqual(["blockquote"])
    expect(fmt("a😀".slice(0, 2)).text).toBe("a\ufffd")
  })

  it("keeps a piece with an invalid escape", () => {
    expect(fmt`C:\users`.text).toBe("C:\\users")
  })

  it("gives a caption of up to 1,024 code points", () => {
    expect(fmt.caption(fmt.bold("x"))).toEqual({
      caption: "x",
      caption_entities: [{ type: "bold", offset: 0, length: 1 }],
    })
    expect(fmt.caption("😀".repeat(1024)).caption).toHaveLength(2048)
    expect(() => fmt.caption("x".repeat(1025))).toThrow("1025 characters; Telegram allows 1024")
  })

  it("names a misuse", () => {
    expect(() => fmt`${{ id: 1 } as never}`).toThrow("has no text")
    expect(() => fmt.time("x", 1_700_000_000_000)).toThrow("in seconds")
  })

  it("keeps the looks of whatever it joins", () => {
    fc.assert(
      fc.property(formatted, formatted, (a, b) => {
        expect(looks(fmt`${a} ${b}`)).toEqual([...looks(a), ...looks(b)])
      }),
      { ...seeded, numRuns: 100 },
    )
  })
})
