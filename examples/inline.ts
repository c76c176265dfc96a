// Turn inline mode on with @BotFather, then type the bot's @username and a city in any chat.
import { fmt, inlinePages, inlineResult, on, run } from "teletree"

const zones = Intl.supportedValuesOf("timeZone")

const plain = (text: string) => text.toLowerCase().replaceAll("_", " ")

const handler = on("inline_query")
  .chain(inlinePages({ pageSize: 20 }))
  .endpoint(({ query, answer }) => {
    const found = zones.filter((zone) => plain(zone).includes(plain(query)))
    // Only the page that the user has scrolled to is built.
    return answer(
      ({ offset, limit }) =>
        found.slice(offset, offset + limit).map((timeZone) => {
          const time = new Date().toLocaleTimeString("en-GB", { timeZone, timeStyle: "short" })
          const message = fmt`It is ${fmt.bold(time)} in ${timeZone}.`
          return inlineResult.article({ id: timeZone, title: timeZone, description: time, message })
        }),
      { cache_time: 10 },
    )
  })

await run(handler)
