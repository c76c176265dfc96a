// Times a wide tree behind the dispatcher with no HTTP, which would hide a slow lookup. Prints the figures as JSON.
// Usage: node teletree-in-process.mjs commands|states SIZE WARM_UP UPDATES
import * as Effect from "effect/Effect"
import { start } from "../../dist/index.js"
import { Ledger } from "../harness/ledger.mjs"
import { me, updateJson, workloads } from "../harness/workloads.mjs"
import { wideTrees } from "./wide-trees.mjs"

const [kind, ...numbers] = process.argv.slice(2)
const [size, warmUp, count] = numbers.map(Number)
const workload = workloads[kind](1000, size)
const ledger = new Ledger()
const replies = []
let intake

const wire = {
  send: ({ method, params }) => Effect.sync(() => (method === "sendMessage" ? (replies.push(params), {}) : me)),
  source: (context) =>
    Effect.sync(() => {
      intake = context.intake
      return { run: Effect.never, confirm: () => Effect.void, trouble: () => undefined }
    }),
}
const bot = await start(wideTrees[kind](size), { transport: { name: "none", open: () => Effect.succeed(wire) } })

/** Gives the CPU time in µs. Making the updates and checking the replies are left out of it. */
async function handle(from, to) {
  const updates = []
  for (let index = from; index < to; index++) {
    const step = workload(index)
    ledger.expect(step)
    updates.push(JSON.parse(updateJson(index, step)))
  }
  const before = process.cpuUsage()
  for (let at = 0; at < updates.length; at += 100) {
    await Effect.runPromise(intake.accept(updates.slice(at, at + 100), { untilHandled: true }))
  }
  const { user, system } = process.cpuUsage(before)
  for (const reply of replies.splice(0)) ledger.settle(reply.chat_id, reply.text)
  if (ledger.answered !== to) throw new Error(`Only ${ledger.answered} of ${to} updates were answered.`)
  return user + system
}

await handle(0, warmUp)
const cpu = (await handle(warmUp, warmUp + count)) / count
await bot.stop()
console.log(JSON.stringify({ cpu, outOfOrder: ledger.outOfOrder }))
