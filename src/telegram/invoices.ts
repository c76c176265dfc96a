import type { ApiMethods } from "@grammyjs/types"
import { checkBytes, checkLength, limits } from "./limits.ts"

type LinkParams = Parameters<ApiMethods<never>["createInvoiceLink"]>[0]

/** An invoice as plain data. It spreads into `sendInvoice` and `createInvoiceLink`. */
export type Invoice = Omit<LinkParams, "business_connection_id">

export interface StarsInvoiceFields extends Pick<
  Invoice,
  "title" | "description" | "payload" | "subscription_period" | Extract<keyof Invoice, `photo_${string}`>
> {
  /** The price in whole Stars. */
  readonly amount: number
}

export interface FiatInvoiceFields extends Omit<Invoice, "subscription_period"> {
  readonly provider_token: string
}

/** Builds invoices, and throws for what Telegram would refuse. */
export const invoice = {
  /** For digital goods, paid in Telegram Stars. Only `createInvoiceLink` takes a `subscription_period`. */
  stars({ amount, ...fields }: StarsInvoiceFields): Invoice {
    checkTexts(fields)
    if (!isPositive(amount)) refuse(fields, `costs ${amount} Stars. Give a whole number of at least 1`)
    if (fields.subscription_period !== undefined && fields.subscription_period !== month) {
      refuse(fields, `renews every ${fields.subscription_period} s. Telegram allows only ${month}, which is 30 days`)
    }
    return { ...fields, currency: "XTR", provider_token: "", prices: [{ label: fields.title, amount }] }
  },

  /** For a payment provider. Amounts are in the currency's smallest unit: 145 for $1.45. A discount is negative. */
  fiat(fields: FiatInvoiceFields): Invoice {
    checkTexts(fields)
    const currency = fields.currency.toUpperCase()
    if (currency === "XTR") refuse(fields, "is in Stars. Build it with invoice.stars")
    if (!/^[A-Z]{3}$/.test(currency))
      refuse(fields, `has the currency "${fields.currency}". Give an ISO 4217 code, like USD`)
    if (!fields.provider_token) refuse(fields, "has no provider_token. Get one from @BotFather, under Payments")
    checkPrices(fields)
    checkTips(fields)
    return { ...fields, currency }
  },
}

const month = 30 * 24 * 60 * 60

function checkTexts({ title, description, payload }: Pick<Invoice, "title" | "description" | "payload">): void {
  checkLength("An invoice's title", title, limits.invoiceTitle)
  checkLength(`The description of invoice "${title}"`, description, limits.invoiceDescription)
  checkBytes(`The payload of invoice "${title}"`, payload, limits.invoicePayloadBytes)
}

function checkPrices(fields: Invoice): void {
  for (const { label, amount } of fields.prices) {
    if (!label) refuse(fields, "has a price without a label. Give it one")
    if (!Number.isSafeInteger(amount)) {
      refuse(fields, `prices "${label}" at ${amount}. Give a whole number of the smallest unit, like 145 for $1.45`)
    }
  }
  const total = fields.prices.reduce((sum, { amount }) => sum + amount, 0)
  if (!isPositive(total)) refuse(fields, `comes to ${total}. Give prices that add up to more than 0`)
}

function checkTips(fields: Invoice): void {
  const { max_tip_amount: max = 0, suggested_tip_amounts: tips = [] } = fields
  if (max !== 0 && !isPositive(max))
    refuse(fields, `has the max_tip_amount ${max}. Give a whole number of the smallest unit`)
  const rises = tips.every((tip, index) => isPositive(tip) && tip > (tips[index - 1] ?? 0) && tip <= max)
  if (tips.length > limits.suggestedTips || !rises) {
    const rule = `at most ${limits.suggestedTips} whole, rising amounts, up to max_tip_amount (${max})`
    refuse(fields, `suggests the tips ${tips.join(", ")}. Give ${rule}`)
  }
}

function isPositive(amount: number): boolean {
  return Number.isSafeInteger(amount) && amount > 0
}

function refuse({ title }: Pick<Invoice, "title">, problem: string): never {
  throw new RangeError(`Invoice "${title}" ${problem}.`)
}
