import { describe, expect, it } from "vitest"
import { invoice } from "teletree"

const texts = { title: "Tea", description: "A cup", payload: "order-1" }
const prices = [
  { label: "Tea", amount: 300 },
  { label: "Discount", amount: -50 },
]
const fiat = { ...texts, provider_token: "p", currency: "usd", prices }

describe("invoice", () => {
  it("gives Stars one price and no provider", () => {
    expect(invoice.stars({ ...texts, amount: 5 })).toEqual({
      ...texts,
      currency: "XTR",
      provider_token: "",
      prices: [{ label: "Tea", amount: 5 }],
    })
  })

  it.each([
    [{ amount: 0 }, "costs 0 Stars"],
    [{ amount: 1.5 }, "whole number"],
    [{ title: "x".repeat(33) }, "33 characters; Telegram allows 32"],
    [{ description: "" }, "is empty"],
    [{ payload: "я".repeat(65) }, "130 bytes; Telegram allows 128"],
    [{ subscription_period: 60 }, "30 days"],
  ])("refuses Stars with %j", (change, message) => {
    expect(() => invoice.stars({ ...texts, amount: 5, ...change })).toThrow(message)
  })

  it("takes discounts and tips in a currency", () => {
    const tips = { max_tip_amount: 100, suggested_tip_amounts: [50, 100] }
    expect(invoice.fiat({ ...fiat, ...tips })).toEqual({ ...fiat, ...tips, currency: "USD" })
  })

  it.each([
    [{ currency: "XTR" }, "invoice.stars"],
    [{ currency: "$" }, "ISO 4217"],
    [{ provider_token: "" }, "provider_token"],
    [{ prices: [] }, "comes to 0"],
    [{ prices: [{ label: "Tea", amount: 1.45 }] }, "145 for $1.45"],
    [{ suggested_tip_amounts: [50] }, "max_tip_amount (0)"],
    [{ max_tip_amount: 9, suggested_tip_amounts: [2, 1] }, "rising"],
    [{ max_tip_amount: 9, suggested_tip_amounts: [1, 2, 3, 4, 5] }, "at most 4"],
  ])("refuses fiat with %j", (change, message) => {
    expect(() => invoice.fiat({ ...fiat, ...change })).toThrow(message)
  })
})
