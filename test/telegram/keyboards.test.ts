import { describe, expect, it } from "vitest"
import { button, keyboard } from "teletree"

const numbered = (count: number) =>
  Array.from({ length: count }, (_, index) => button.callback(`${index}`, `n${index}`))
const [a, b] = [button.callback("A", "a"), button.url("B", "https://example.com")]

describe("button", () => {
  it("refuses data over 64 bytes, naming the button and the size", () => {
    expect(() => button.callback("Next page", "p".repeat(18) + "я".repeat(25))).toThrow(
      'Button "Next page" carries 68 bytes of data; Telegram allows 64.',
    )
    expect(button.callback("Fits", "я".repeat(32)).callback_data).toHaveLength(32)
    expect(() => button.callback("None", "")).toThrow('Button "None" carries no data')
  })

  it("takes only the data from an object, and a style with the label", () => {
    const data = { callback_data: "x", page: 2 }
    expect(button.callback({ text: "Go", style: "danger" }, data)).toEqual({
      text: "Go",
      style: "danger",
      callback_data: "x",
    })
  })

  it("checks labels and copied text", () => {
    expect(() => button.pay("")).toThrow("no text")
    expect(() => button.copy("Code", "x".repeat(257))).toThrow("257 characters")
    expect(button.game("😀😀".slice(0, 3)).text).toBe("😀\ufffd")
  })
})

describe("keyboard", () => {
  it("lays out rows and leaves out what is absent", () => {
    expect(keyboard.inline([[a, false, b], [], null, a])).toEqual({ inline_keyboard: [[a, b], [a]] })
  })

  it("refuses what Telegram would cut or refuse", () => {
    expect(() => keyboard.inline([numbered(9)])).toThrow("Row 1 has 9 buttons")
    expect(() => keyboard.inline(numbered(101))).toThrow("101 buttons")
    expect(() => keyboard.inline([{ text: "Raw", callback_data: "x".repeat(65) }])).toThrow('"Raw" carries 65 bytes')
    expect(() => keyboard.inline([a, button.pay("Pay")])).toThrow("first of the first row")
    expect(() => keyboard.inline([keyboard.grid([a], 1) as never])).toThrow("Spread them")
    expect(() => keyboard.grid([a], 0)).toThrow("columns is 0")
  })

  it("builds reply keyboards from strings and requests", () => {
    expect(
      keyboard.reply([...keyboard.grid(["1", "2", "3"], 2), button.requestContact("Me")], { selective: true }),
    ).toEqual({
      keyboard: [[{ text: "1" }, { text: "2" }], [{ text: "3" }], [{ text: "Me", request_contact: true }]],
      resize_keyboard: true,
      selective: true,
    })
    // @ts-expect-error A callback button belongs in an inline keyboard.
    keyboard.reply([a])
  })

  it("builds the markups that have no rows of their own", () => {
    expect(keyboard.remove()).toEqual({ remove_keyboard: true })
    expect(keyboard.forceReply({ input_field_placeholder: "Name" })).toEqual({
      force_reply: true,
      input_field_placeholder: "Name",
    })
    expect(keyboard.confirm({ confirm: "y", cancel: "n" }, { cancel: "Keep" }).inline_keyboard).toEqual([
      [button.callback("Confirm", "y"), button.callback("Keep", "n")],
    ])
  })
})

describe("keyboard.pages", () => {
  const shown = (count: number, page: number) =>
    keyboard
      .pages(numbered(count), { page, perPage: 2, columns: 2, item: (item) => item, goTo: (to) => `p${to}` })
      .map((row) =>
        row.map((built) => `${built.text}=${"callback_data" in built ? built.callback_data : ""}`).join(" "),
      )

  it("offers only the turns that exist", () => {
    expect(shown(5, 1)).toEqual(["0=n0 1=n1", "1 / 3=p1 ›=p2"])
    expect(shown(5, 2)).toEqual(["2=n2 3=n3", "‹=p1 2 / 3=p2 ›=p3"])
    expect(shown(5, 3)).toEqual(["4=n4", "‹=p2 3 / 3=p3"])
    expect(shown(2, 1)).toEqual(["0=n0 1=n1"])
    expect(shown(0, 1)).toEqual([])
  })

  it("shows the nearest page for a stale or forged number", () => {
    expect([shown(5, 99), shown(5, -1), shown(5, Number.NaN)]).toEqual([shown(5, 3), shown(5, 1), shown(5, 1)])
  })
})
