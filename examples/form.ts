import { commandEnum, form, on, run, Schema, tree } from "teletree"

const Command = commandEnum({ Start: "order a pizza." })

const Order = form("order")
  .text("name", "What's your name?")
  .choice("size", ({ answers }) => `Which size, ${answers.name}?`, { small: "Small", large: "Large" })
  .integer("count", "How many?", {
    schema: Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: 10 })),
    invalid: "We take orders of 1 to 10.",
  })
  .decimal("tip", "Any tip?", {
    schema: Schema.Finite.check(Schema.isGreaterThanOrEqualTo(0)),
    invalid: "A tip cannot be negative.",
    optional: true,
  })
  .location("address", "Where to?")
  .confirm(({ answers }) => `Order ${answers.count} ${answers.size}?`)
  .timeout("10 minutes")

await run(
  tree()
    .branch((t) =>
      t
        .chain(Order.filled)
        .endpoint(({ answers: { name, count, size, tip = 0 }, reply }) =>
          reply(`Thank you, ${name}: ${count} ${size}, with a tip of ${tip.toFixed(2)}.`),
        ),
    )
    .chain(on("message"))
    .chain(Command.parse)
    .chain(Order.enter)
    .endpoint(({ form }) => form.start()),
)
