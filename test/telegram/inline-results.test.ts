import { describe, expect, it } from "vitest"
import { fmt, inlineResult } from "teletree"

const article = (title: string, id?: string) => inlineResult.article({ id, title, message: title })

describe("inlineResult", () => {
  it("sends formatted text", () => {
    expect(inlineResult.article({ id: 3, title: "T", message: fmt.bold("x") })).toEqual({
      type: "article",
      id: "3",
      title: "T",
      input_message_content: { message_text: "x", entities: [{ type: "bold", offset: 0, length: 1 }] },
    })
  })

  it("takes a file by id or by URL, and asks for the fields of its type", () => {
    expect(inlineResult.photo({ photo_file_id: "f", ...fmt.caption("c") })).toMatchObject({
      type: "photo",
      caption: "c",
    })
    // @ts-expect-error A photo by URL needs a thumbnail.
    inlineResult.photo({ photo_url: "https://example.com/a.jpg" })
    // @ts-expect-error An article needs something to send.
    inlineResult.article({ title: "T" })
  })

  it("fills in an id that follows the content", () => {
    expect(article("a").id).toBe(article("a").id)
    expect(article("a").id).not.toBe(article("b").id)
  })

  it("checks the limits of a result", () => {
    expect(() => article("a", "я".repeat(33))).toThrow("66 bytes; Telegram allows 64")
    expect(() => article("x".repeat(4097))).toThrow("4097 characters")
    expect(() => inlineResult.gif({ gif_file_id: "f", caption: "x".repeat(1025) })).toThrow("1025 characters")
  })

  it("checks the list for an answer", () => {
    const many = Array.from({ length: 51 }, (_, index) => article(`${index}`))
    expect(inlineResult.list([...many.slice(0, 50), article("0")])).toEqual(many.slice(0, 50))
    expect(() => inlineResult.list(many)).toThrow("at most 50")
    expect(() => inlineResult.list([article("a", "1"), article("b", "1")])).toThrow('the id "1"')
  })
})
