import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { button, chatData, form, on, run, Schema, screen, screens, tree } from "teletree"
import { expectTypeOf } from "vitest"

class Users extends Context.Service<Users, string>()("Users") {}

const Menu = screens("menu", { Home: {}, Item: { id: Schema.Int }, Note: { text: Schema.String, stored: true } })
const Other = screens("other", { Home: {} })
const Count = chatData("count", Schema.Int, { default: 0 })

// @ts-expect-error a parameter is missing
Menu.Item()
// @ts-expect-error a stored screen has no data of its own
button.callback("Note", Menu.Note({ text: "" }))
// @ts-expect-error a screen has no function
Menu.render({ Home: () => "", Item: () => "" })
// @ts-expect-error a number is no content
Other.render({ Home: () => 1 })
// @ts-expect-error nothing above adds count
tree().chain(Other.render({ Home: ({ count }) => String(count) }))

const menu = on("message", "callback_query")
  .chain(Count)
  .chain(
    Menu.render({
      Home: async ({ count }) => `${await count.get()}`,
      *Item({ params, push }) {
        expectTypeOf(params.id).toEqualTypeOf<number>()
        // @ts-expect-error it is another enum's screen
        push(Other.Home())
        return { photo: yield* Users, caption: "" }
      },
      Note: () => Effect.fail("gone" as const),
    }),
  )
  .endpoint(async ({ screen }) => {
    const current = await screen.current()
    if (current?._tag === "Item") expectTypeOf(current.id).toEqualTypeOf<number>()
    // @ts-expect-error it is another enum's screen
    await screen.push(Other.Home())
  })

// @ts-expect-error Users is missing
void run(menu)
void run(menu, {
  services: Layer.succeed(Users, ""),
  onError: ({ error }) => void expectTypeOf<Extract<typeof error, string>>().toEqualTypeOf<"gone">(),
})

tree()
  .chain(screen)
  // @ts-expect-error only named screens have a stack
  .endpoint(({ screen }) => screen.pop())

const Order = form("order")
  .text("day", "Day?", { schema: Schema.DateFromString })
  .integer("count", ({ answers }) => answers.day.toISOString())
  .choice("size", "Size?", ["S", "L"])
  .choice("crust", "Crust?", { thin: "Thin", deep: "Deep" }, { optional: true })
  .confirm("Sure?")

tree()
  .chain(Order.filled)
  .endpoint(({ answers }) => {
    expectTypeOf(answers).toEqualTypeOf<{
      readonly day: Date
      readonly count: number
      readonly size: "S" | "L"
      readonly crust?: "thin" | "deep"
    }>()
  })

// @ts-expect-error a later answer is not known yet
form("f").text("a", ({ answers }) => answers.b)
// @ts-expect-error a text step cannot feed a schema of numbers
form("f").text("a", "A?", { schema: Schema.Int })
// @ts-expect-error the form needs a value that nothing adds
tree().chain(form<{ t: (id: string) => string }>("f").text("a", ({ t }) => t("a")).filled)
// @ts-expect-error Users is missing
void run(tree().chain(Order.onCancel(() => Users).filled))
