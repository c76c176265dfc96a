// A tour of the features in one bot. `npm start` runs it.
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { collectAlbum, commandEnum, form, has, job, on, run, Schema, screen, translations, tree } from "teletree"
import { announce } from "./showcase/news.ts"
import { Signup, signup } from "./showcase/signup.ts"
import { Teas, teaScreens } from "./showcase/teas.ts"

const Command = commandEnum({
  Help: "list what this bot can do.",
  Menu: "browse a paged menu of screens.",
  Order: "fill in a form.",
  Story: "stream a text as it is written.",
  Remind: {
    description: "set a reminder that survives a restart.",
    args: { seconds: Schema.Int, text: Schema.String },
  },
  Apples: { description: "count apples in your language.", args: { count: Schema.Int } },
  Broadcast: "send a screen to every chat that has written.",
  Cancel: "leave the questions.",
})
const I18n = await translations({ directory: new URL("locales", import.meta.url) })
const Reminder = job("reminder", { payload: Schema.String }, ({ payload, reply }) => reply(`Reminder: ${payload}`))
const Order = form("order")
  .choice("size", "Which size?", { small: "Small", large: "Large" })
  .integer("cups", "How many cups?")
  .confirm(({ answers }) => `Order ${answers.cups} ${answers.size}?`)

const story = Stream.fromIterable(
  "Once an update fell into a tree, and found its way to the right leaf.".split(/(?<= )/),
).pipe(Stream.tap(() => Effect.sleep("200 millis")))

const commands = on("message")
  .chain(Command.menu())
  .chain(I18n)
  .chain(Command.parse)
  .branch((t) =>
    t.case(Command.Help).endpoint(({ reply }) => reply(`${Command.help()}\n\nAny other message starts a dialogue.`)),
  )
  .branch((t) =>
    t
      .case(Command.Order)
      .chain(Order.enter)
      .endpoint(({ form }) => form.start()),
  )
  .branch((t) =>
    t
      .case(Command.Menu)
      .chain(teaScreens)
      .endpoint(({ screen }) => screen.reset(Teas.List({ page: 1 }))),
  )
  .branch((t) =>
    t
      .case(Command.Story)
      .chain(screen)
      .endpoint(({ screen }) => screen.stream(story)),
  )
  .branch((t) =>
    t.case(Command.Apples).endpoint(({ command, reply, t }) => reply(t("apples", { count: command.count }))),
  )
  .branch((t) =>
    t
      .case(Command.Remind)
      .chain(Reminder)
      .endpoint(async ({ command, reminder, reply }) => {
        await reminder.schedule({ after: Math.max(0, command.seconds) * 1000, payload: command.text })
        await reply("Saved.")
      }),
  )
  .branch((t) => t.case(Command.Broadcast).chain(announce))
  .branch((t) =>
    t
      .case(Command.Cancel)
      .chain(Signup.enter)
      .inspect(({ dialogue }) => dialogue.exit())
      .endpoint(({ reply }) => reply("Cancelled.")),
  )

const albums = on("message")
  .chain(has("media_group_id"))
  .chain(collectAlbum())
  .endpoint(({ album, reply }) => reply(`An album of ${album.length}.`))

await run(
  tree()
    .branch((t) =>
      t.chain(Order.filled).endpoint(({ answers, reply }) => reply(`Coming up: ${answers.cups} ${answers.size}.`)),
    )
    .branch(teaScreens)
    .branch(commands)
    .branch(albums)
    .branch(signup),
)
