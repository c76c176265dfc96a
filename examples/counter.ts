import { chatData, hasText, on, run, Schema } from "teletree"

const Count = chatData("count", Schema.Int, { default: 0 })

// With a durable BOT_STORAGE the count stays exact, however often the process is killed.
await run(
  on("message")
    .chain(hasText)
    .chain(Count)
    .endpoint(async ({ count, text, reply }) => {
      const total = await count.update((n) => n + 1)
      await reply(`${total} ${text}`)
    }),
)
