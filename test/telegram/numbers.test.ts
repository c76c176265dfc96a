import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { readNumber } from "../../src/telegram/numbers.ts"
import { seeded } from "./arbitraries.ts"

describe("readNumber", () => {
  it.each([
    [" 42 ", "42"],
    ["+007", "7"],
    ["-0.0", "0"],
    [".50", "0.5"],
    ["3.141", "3.141"],
    ["1,5", "1.5"],
    ["0,234", "0.234"],
    ["1234,567", "1234.567"],
    ["1,234,567", "1234567"],
    ["1.234.567", "1234567"],
    ["1.234,5", "1234.5"],
    ["1,234.567", "1234.567"],
    ["1\u202f234,567", "1234.567"],
    ["1’234", "1234"],
    ["12,34,567", "1234567"],
    ["−5", "-5"],
    ["\u200f-٣٫٥\u200e", "-3.5"],
    ["۱٬۲۳۴", "1234"],
    ["－１２．５", "-12.5"],
    ["४२", "42"],
    ["𝟡𝟘", "90"],
    ["9007199254740993.10000000000000000001", "9007199254740993.10000000000000000001"],
  ])("reads %j as %s", (typed, value) => {
    expect(readNumber(typed)).toEqual({ kind: "number", value })
  })

  it("does not guess whether a separator groups", () => {
    expect(readNumber("-1,234")).toEqual({ kind: "ambiguous", grouped: "-1234", decimal: "-1.234" })
    expect(readNumber("2.000")).toEqual({ kind: "ambiguous", grouped: "2000", decimal: "2" })
  })

  it.each([
    "",
    "-",
    ".",
    "1 2",
    "1,2,3",
    "1..2",
    "1,234 567",
    "12.05.2024",
    "0x10",
    "1e3",
    "2²",
    "½",
    "NaN",
    "--1",
    "1\n000",
  ])("does not take %j for a number", (typed) => {
    expect(readNumber(typed)).toEqual({ kind: "notANumber" })
  })

  it("refuses more than 1,000 characters", () => {
    expect(readNumber("1".repeat(1001))).toEqual({ kind: "notANumber" })
  })

  it("reads what each locale writes", () => {
    const locales = ["en", "de", "de-CH", "fr", "sv", "hi-u-nu-deva", "ar-EG", "fa", "bn", "he", "my"]
    fc.assert(
      fc.property(fc.constantFrom(...locales), fc.integer(), (locale, cents) => {
        const typed = (cents / 100).toLocaleString(locale, { minimumFractionDigits: 2 })
        expect(readNumber(typed)).toEqual({ kind: "number", value: String(cents / 100) })
      }),
      seeded,
    )
  })
})
