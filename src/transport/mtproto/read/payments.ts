import type { OrderInfo, ShippingAddress, SuccessfulPayment } from "@grammyjs/types"
import type { tl } from "@mtcute/core"
import { readText } from "./media.ts"

type Order = Pick<
  SuccessfulPayment,
  "currency" | "total_amount" | "invoice_payload" | "shipping_option_id" | "order_info"
>

/** What a pre-checkout query and the payment that follows it have in common. */
export function readOrder(raw: tl.RawUpdateBotPrecheckoutQuery | tl.RawMessageActionPaymentSentMe): Order {
  return {
    currency: raw.currency,
    total_amount: raw.totalAmount.toNumber(),
    invoice_payload: readText(raw.payload),
    shipping_option_id: raw.shippingOptionId,
    order_info: raw.info && readOrderInfo(raw.info),
  }
}

export function readAddress(address: tl.RawPostAddress): ShippingAddress {
  return {
    country_code: address.countryIso2,
    state: address.state,
    city: address.city,
    street_line1: address.streetLine1,
    street_line2: address.streetLine2,
    post_code: address.postCode,
  }
}

function readOrderInfo({ name, phone, email, shippingAddress }: tl.RawPaymentRequestedInfo): OrderInfo {
  return { name, phone_number: phone, email, shipping_address: shippingAddress && readAddress(shippingAddress) }
}
