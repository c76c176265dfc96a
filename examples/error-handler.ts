// Reports each failure to the chat DEVELOPER_CHAT_ID, or else to the chat where it happened. Try /fail.
import { commandEnum, type ErrorValues, fmt, on, run, splitText } from "teletree"

const Command = commandEnum({ Fail: "throw an error." })

function report({ error, update, api, chat }: ErrorValues) {
  const chat_id = process.env.DEVELOPER_CHAT_ID ?? chat?.id
  const cause = error._tag === "Thrown" && error.cause instanceof Error ? error.cause : error
  // `fmt` keeps the update's text literal, and the first part of a split always fits in one message.
  const text = fmt`${fmt.bold(error._tag)}\n${fmt.pre(cause.stack ?? cause.message)}\n${fmt.pre(JSON.stringify(update ?? null, null, 1))}`
  const [first = text] = splitText(text)
  return chat_id === undefined ? undefined : api.sendMessage({ chat_id, ...first })
}

const handler = on("message")
  .branch((t) =>
    t.chain(Command.parse).endpoint(() => {
      throw new Error("This command always fails.")
    }),
  )
  .endpoint(({ reply }) => reply("Send /fail to cause an error."))

await run(handler, {
  onError: [
    ({ error }) => console.error(error.message),
    report,
    ({ reply }) => reply?.("Sorry, something went wrong."),
  ],
})
