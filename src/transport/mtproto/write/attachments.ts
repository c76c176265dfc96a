import type { InputContactMessageContent, InputVenueMessageContent, LabeledPrice } from "@grammyjs/types"
import { Long, type tl } from "@mtcute/core"
import type { Params } from "../calls/method.ts"
import { writePoint, writeWebFile } from "./media.ts"

// A message and an inline result take the same fields for these, under different constructors.

export function writeVenue(venue: InputVenueMessageContent): Omit<tl.RawInputMediaVenue, "_"> {
  const [provider, venueId = "", venueType = ""] = venue.google_place_id
    ? ["gplaces", venue.google_place_id, venue.google_place_type]
    : [venue.foursquare_id ? "foursquare" : "", venue.foursquare_id, venue.foursquare_type]
  return { geoPoint: writePoint(venue), title: venue.title, address: venue.address, provider, venueId, venueType }
}

export function writeContact(contact: InputContactMessageContent): Omit<tl.RawInputMediaContact, "_"> {
  const { phone_number: phoneNumber, first_name: firstName, last_name: lastName = "", vcard = "" } = contact
  return { phoneNumber, firstName, lastName, vcard }
}

export function writeLive(
  at: Omit<Params<"sendLocation">, "chat_id" | "reply_markup">,
): Omit<tl.RawInputMediaGeoLive, "_"> {
  const { live_period: period, heading, proximity_alert_radius: proximityNotificationRadius } = at
  return { geoPoint: writePoint(at), period, heading, proximityNotificationRadius }
}

export function writeInvoice(
  params: Omit<Params<"createInvoiceLink">, "prices"> & { readonly prices: ReadonlyArray<LabeledPrice> },
): Omit<tl.RawInputMediaInvoice, "_"> {
  const { photo_url, photo_width: width, photo_height: height, photo_size: size, max_tip_amount } = params
  return {
    title: params.title,
    description: params.description,
    photo: photo_url ? writeWebFile(photo_url, "image/jpeg", { width, height, size }) : undefined,
    payload: Buffer.from(params.payload),
    provider: params.provider_token || undefined,
    providerData: { _: "dataJSON", data: params.provider_data || "null" },
    invoice: {
      _: "invoice",
      currency: params.currency,
      prices: writePrices(params.prices),
      // The two share one flag, so neither may come alone.
      ...(max_tip_amount && {
        maxTipAmount: Long.fromNumber(max_tip_amount),
        suggestedTipAmounts: (params.suggested_tip_amounts ?? []).map((amount) => Long.fromNumber(amount)),
      }),
      nameRequested: params.need_name,
      phoneRequested: params.need_phone_number,
      emailRequested: params.need_email,
      shippingAddressRequested: params.need_shipping_address,
      phoneToProvider: params.send_phone_number_to_provider,
      emailToProvider: params.send_email_to_provider,
      flexible: params.is_flexible,
      subscriptionPeriod: params.subscription_period,
    },
  }
}

export function writePrices(prices: ReadonlyArray<LabeledPrice>): Array<tl.RawLabeledPrice> {
  return prices.map(({ label, amount }) => ({ _: "labeledPrice", label, amount: Long.fromNumber(amount) }))
}
