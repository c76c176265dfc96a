// Sells a badge for Stars. With PROVIDER_TOKEN set, /mug sells a mug for euros, with shipping.
import { has, invoice, matches, on, preCheckout, run, Schema, shipping, tree } from "teletree"

const badge = invoice.stars({ title: "Badge", description: "A supporter's badge.", payload: "badge", amount: 5 })

const mug = (provider_token: string) =>
  invoice.fiat({
    title: "Mug",
    description: "A mug with a tree on it.",
    payload: "mug",
    provider_token,
    currency: "EUR",
    prices: [{ label: "Mug", amount: 1200 }],
    need_shipping_address: true,
    is_flexible: true,
  })

const messages = on("message")
  .branch((t) =>
    t.chain(has("successful_payment")).endpoint(({ successful_payment: paid, reply }) => {
      const refund = paid.currency === "XTR" ? ` To undo it: /refund ${paid.telegram_payment_charge_id}` : ""
      return reply(`Thank you for buying the ${paid.invoice_payload}!${refund}`)
    }),
  )
  .branch((t) => t.chain(has("refunded_payment")).endpoint(({ reply }) => reply("Refunded.")))
  .branch((t) =>
    t
      .chain(matches(/^\/refund\s+(?<charge>\S+)/i, { charge: Schema.String }))
      .endpoint(({ api, from, groups }) =>
        api.refundStarPayment({ user_id: from.id, telegram_payment_charge_id: groups.charge }),
      )
      .catch(({ reply }) => reply("I could not refund that.")),
  )
  .branch((t) =>
    t.chain(matches(/^\/mug\b/i)).endpoint(({ api, here, reply }) => {
      const token = process.env.PROVIDER_TOKEN
      return token ? api.sendInvoice({ ...here, ...mug(token) }) : reply("Mugs are not on sale.")
    }),
  )
  .endpoint(({ api, here }) => api.sendInvoice({ ...here, ...badge }))

const addresses = on("shipping_query")
  .chain(shipping())
  .endpoint(({ shipping_query, accept, decline }) =>
    shipping_query.shipping_address.country_code === "AQ"
      ? decline("We do not ship to Antarctica.")
      : accept([{ id: "post", title: "By post", prices: [{ label: "Postage", amount: 450 }] }]),
  )

const checkouts = on("pre_checkout_query")
  .chain(preCheckout())
  .endpoint(({ pre_checkout_query, accept, decline }) =>
    ["badge", "mug"].includes(pre_checkout_query.invoice_payload) ? accept() : decline("That is no longer on sale."),
  )

await run(tree().branch(messages).branch(addresses).branch(checkouts))
