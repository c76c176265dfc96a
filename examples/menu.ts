import { button, commandEnum, keyboard, on, run, Schema, screens, tree } from "teletree"

const Command = commandEnum({ Start: "show the menu." })

const Menu = screens("menu", { Pick: {}, Chosen: { side: Schema.Literals(["Light", "Dark"]) } })

// This node answers the menu's own buttons, and gives every other update a `screen`.
const menu = Menu.render({
  Pick: ({ push }) => ({
    text: "Pick a side.",
    reply_markup: keyboard.inline([
      [
        button.callback("Light", push(Menu.Chosen({ side: "Light" }))),
        button.callback("Dark", push(Menu.Chosen({ side: "Dark" }))),
      ],
    ]),
  }),
  Chosen: ({ params, back }) => ({
    text: `You chose ${params.side}.`,
    reply_markup: keyboard.inline([button.callback("Back", back)]),
  }),
})

await run(
  tree()
    .chain(menu)
    .chain(on("message"))
    .chain(Command.parse)
    .endpoint(({ screen }) => screen.reset(Menu.Pick())),
)
