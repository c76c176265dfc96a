import { button, fmt, keyboard, Schema, screens } from "teletree"

const teas = ["Assam", "Ceylon", "Darjeeling", "Genmaicha", "Keemun", "Oolong", "Rooibos", "Sencha"] as const

export const Teas = screens("teas", { List: { page: Schema.Int }, Tea: { name: Schema.Literals(teas) } })

export const teaScreens = Teas.render({
  List: ({ params, go, push }) => ({
    text: "Pick a tea.",
    reply_markup: keyboard.inline(
      keyboard.pages(teas, {
        page: params.page,
        perPage: 4,
        columns: 2,
        item: (name) => button.callback(name, push(Teas.Tea({ name }))),
        goTo: (page) => go(Teas.List({ page })),
      }),
    ),
  }),
  Tea: ({ params, back }) => ({
    ...fmt`${fmt.bold(params.name)} is a fine choice.`,
    reply_markup: keyboard.inline([button.callback("Back", back)]),
  }),
})
