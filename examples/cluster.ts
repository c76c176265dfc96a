import { chatData, hasText, on, run, Schema } from "teletree"
import { cluster } from "teletree/cluster"

const Count = chatData("count", Schema.Int, { default: 0 })

// Start this any number of times. One instance polls, all of them handle updates, and any of them may be killed.
// The counts are kept in the cluster's Redis, unless BOT_STORAGE names another Redis or a PostgreSQL.
await run(
  on("message")
    .chain(hasText)
    .chain(Count)
    .endpoint(async ({ count, text, reply }) => {
      const total = await count.update((n) => n + 1)
      await reply(`${total} ${text}`)
    }),
  { cluster: cluster(process.env.BOT_CLUSTER_URL) },
)
