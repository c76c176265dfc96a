import { broadcast, type BroadcastReport, botData, Schema } from "teletree"
import { apply, said, type Workload } from "../workload.ts"
import type { World } from "../world.ts"

const News = broadcast("news")
const Started = botData("started", Schema.Array(Schema.String), { default: [] })

/** One broadcast, of up to three pages. */
export function broadcasts(world: World): Workload {
  const { random, telegram } = world
  const readers = Array.from({ length: random.span(1, 60) }, (_, index) => 1000 + index)
  let asked = false
  return {
    tree: said("announce")
      .chain(News)
      .chain(Started)
      .endpoint(async (values) => {
        const id = await values.news.send("news", { to: readers })
        await values.started.update((all) => [...all, id])
        await apply(world, values, values.id)
      }),
    act: (chatId) => {
      if (!asked) world.say(chatId, "announce")
      asked = true
    },
    check: async (bot) => {
      if (!asked) return
      const [id = ""] = await bot.use(Started, ({ started }) => started.get())
      const report: Partial<BroadcastReport> = (await bot.use(News, ({ news }) => news.progress(id))) ?? {}
      const { status, sent = 0, failed = 0 } = report
      // A send that fails for one or two readers while the probe works is not repeated. The report counts it.
      const lost = telegram.failedCalls.filter(({ text, excused }) => text === "news" && excused)
      const alone = lost.filter((call) => lost.filter(({ outage }) => outage === call.outage).length < 3)
      const excused = readers.filter((reader) => alone.some(({ chatId }) => chatId === reader))
      const missed = readers.filter((reader) => !telegram.delivered.some(({ chatId }) => chatId === reader))
      world.count("broadcast readers", readers.length)
      world.count("broadcast readers missed while the probe worked", missed.length)
      for (const reader of missed) world.require(excused.includes(reader), `The broadcast did not reach ${reader}.`)
      world.require(
        status === "done" && sent + failed === readers.length && missed.length <= failed && failed <= excused.length,
        `The broadcast missed ${missed.length} of ${readers.length}, and reports ${JSON.stringify(report)}.`,
      )
    },
  }
}
