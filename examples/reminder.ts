import { commandEnum, job, on, run, Schema } from "teletree"

const Seconds = Schema.Finite.check(Schema.isBetween({ minimum: 0, maximum: 1_000_000_000 }))

const Command = commandEnum({
  Remind: { description: "remind you later.", args: { seconds: Seconds, text: Schema.String } },
})

const Reminder = job("reminder", { payload: Schema.String, retry: { times: 3 } }, ({ payload, reply }) =>
  reply(`Reminder: ${payload}`),
)

// With a durable BOT_STORAGE a reminder outlives the process. One that falls due meanwhile is sent at the next start.
await run(
  on("message")
    .chain(Command.parse)
    .chain(Reminder)
    .endpoint(async ({ command, reminder, reply }) => {
      await reminder.schedule({ after: command.seconds * 1000, payload: command.text })
      await reply("Saved.")
    }),
)
