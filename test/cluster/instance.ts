// One process of a test's cluster: the counter, with a pause in its handler and a message that kills it.
import { setTimeout as delay } from "node:timers/promises"
import { chatData, hasText, on, run, Schema } from "teletree"
import { cluster } from "teletree/cluster"

const Count = chatData("count", Schema.Int, { default: 0 })

await run(
  on("message")
    .chain(hasText)
    .chain(Count)
    .endpoint(async ({ count, text, reply }) => {
      const total = await count.update((n) => n + 1)
      await delay(Number(process.env.PAUSE ?? 20))
      if (text === "poison") process.kill(process.pid, "SIGKILL")
      await reply(`${total} ${text}`)
    }),
  {
    cluster: cluster(process.env.BOT_CLUSTER_URL, { lockDuration: "2 seconds" }),
    stopTimeout: Number(process.env.STOP ?? 20_000),
  },
)
