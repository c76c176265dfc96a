import { broadcast, type BroadcastReport, commandEnum, on, run, Schema, sentBy } from "teletree"

// ADMINS holds the ids or usernames of those who may broadcast, with commas between them.
const admins = (process.env.ADMINS ?? "").split(",").filter((admin) => admin.trim() !== "")

const Command = commandEnum({
  Broadcast: { description: "send a text to everyone.", args: { text: Schema.String } },
  Progress: "show how far it has come.",
  Cancel: "stop sending.",
})

const summary = ({ status, sent, blocked, failed }: BroadcastReport) =>
  `Broadcast ${status}: ${sent} sent, ${blocked} blocked, ${failed} failed.`

const News = broadcast("news", { onDone: ({ report, reply }) => reply?.(summary(report)) })

const adminCommands = on("message")
  .chain(sentBy(...admins))
  .chain(Command.parse)
  .chain(News)
  .endpoint(({ command, news, reply }) =>
    Command.match(command, {
      Broadcast: async ({ text }) => {
        await news.send(text, { dismiss: true })
        await reply("Sending.")
      },
      Progress: async () => reply((await news.running()).map(summary).join("\n") || "Nothing is being sent."),
      Cancel: async () => {
        for (const { id } of await news.running()) await news.cancel(id)
        await reply("Stopped.")
      },
    }),
  )

// With a durable BOT_STORAGE a broadcast goes on after a crash, from the page of chats that it had reached.
await run(
  on("message")
    .branch(adminCommands)
    .endpoint(({ reply }) => reply("You will get the news here.")),
)
