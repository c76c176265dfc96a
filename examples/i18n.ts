import { commandEnum, fmt, on, run, Schema, translations } from "teletree"

const I18n = await translations({ directory: new URL("locales", import.meta.url) })

// The descriptions are the command-* messages of each locale.
const Command = commandEnum({
  Start: { hide: true },
  Help: {},
  Apples: { args: { count: Schema.Int } },
  Language: { args: { code: Schema.optional(Schema.String) } },
})

const handler = on("message")
  .chain(Command.menu({ translations: I18n }))
  .chain(I18n)
  .chain(Command.parse)
  .endpoint(({ command, from, locale, reply, t }) =>
    Command.match(command, {
      Start: () => reply(t.formatted("welcome", { name: fmt.bold(from.first_name) })),
      Help: () => reply(Command.help({ t })),
      Apples: ({ count }) => reply(t("apples", { count })),
      Language: async ({ code }) => {
        if (code === undefined) await locale.reset()
        else if (!(await locale.set(code))) return reply(t("language-unknown", { known: I18n.locales.join(", ") }))
        return reply(t("language-set"))
      },
    }),
  )

await run(handler)
