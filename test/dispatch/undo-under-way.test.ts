import { chatData, dialogue, job, on, retry, Schema, states } from "teletree"
import { describe, expect, it } from "vitest"
import { durableMemory, gate, runBot } from "../support/bot.ts"
import { textUpdate } from "../support/updates.ts"

// A durable storage answers a read a moment later, so `Promise.all` can reject while a change is still on its way.

const Count = chatData("count", Schema.Int, { default: 0 })
const Errors = chatData("errors", Schema.Int, { default: 0 })
const State = states({ Idle: {}, Paid: {} })
const Order = dialogue("order", State, { initial: State.Idle() })
const Ship = job("ship", {}, () => {})
const base = on("message").chain(Count).chain(Errors).chain(Order.enter).chain(Ship)
const down = () => Promise.reject(new Error("down"))
const plusOne = (n: number) => n + 1

async function afterOneUpdate(handler: Parameters<typeof runBot>[0]) {
  const { bot, errors, texts } = await runBot(handler, { storage: durableMemory() })
  await bot.feed(textUpdate(1, "a"))
  expect(errors).toEqual([])
  const chat = { chatId: 1 }
  return {
    texts: texts(),
    count: await bot.use(Count, chat, ({ count }) => count.get()),
    errors: await bot.use(Errors, chat, (values) => values.errors.get()),
    state: await bot.use(Order.enter, chat, ({ state }) => state._tag),
    jobs: await bot.use(Ship, chat, async ({ ship }) => (await ship.list()).jobs.length),
  }
}

describe("a change that is under way when its handler fails", () => {
  const failing = ({ count, dialogue: order, ship }: any) =>
    Promise.all([
      count.update(plusOne),
      order.update(() => State.Paid()),
      ship.schedule({ after: "1 hour", key: "parcel" }),
      down(),
    ])
  const undone = { texts: [], count: 0, errors: 1, state: "Idle", jobs: 0 }

  it("is undone at a catch, whose own changes stay", async () => {
    const handler = base
      .around(async (_, next) => await next())
      .branch((t) => t.endpoint(failing).catch(({ errors }) => errors.update(plusOne)))
    expect(await afterOneUpdate(handler)).toEqual(undone)
  })

  it("is undone below middleware, whose own earlier change stays though it is under way too", async () => {
    const handler = base
      .around(({ errors }, next) => Promise.allSettled([errors.update(plusOne), next()]))
      .endpoint(failing)
    expect(await afterOneUpdate(handler)).toEqual(undone)
  })
})

describe("a retry", () => {
  it("does not add to the changes that the failed try had under way", async () => {
    let tries = 0
    const handler = base.chain(retry({ delay: 1 })).endpoint(({ count }) => {
      const chained = async () => count.set((await count.get()) + 10)
      return Promise.all([count.update(plusOne).then(chained), tries++ < 2 && down()])
    })
    expect(await afterOneUpdate(handler)).toMatchObject({ count: 11 })
  })

  it("does not repeat a call that was under way", async () => {
    let tries = 0
    const handler = base
      .chain(retry({ delay: 1 }))
      .endpoint(({ reply }) => Promise.all([reply("Saving."), tries++ < 2 && down()]))
    const { bot, sim, texts } = await runBot(handler)
    const slow = gate()
    sim.stub("sendMessage", async () => (setTimeout(slow.open, 50), await slow.passed, { message_id: 1 }))
    await bot.feed(textUpdate(1, "a"))
    expect([tries, texts()]).toEqual([3, ["Saving."]])
  })

  it("does not follow a refund that was under way, and whose outcome turns out unknown", async () => {
    let tries = 0
    const refund = { user_id: 1, telegram_payment_charge_id: "x" }
    const handler = base
      .chain(retry({ delay: 1 }))
      .endpoint(({ api }) => Promise.all([api.refundStarPayment(refund), (tries++, down())]))
    const { bot, sim } = await runBot(handler)
    sim.stub("refundStarPayment", () => true)
    sim.fail("refundStarPayment", "outcomeUnknown")
    await bot.feed(textUpdate(1, "a"))
    expect([tries, (await bot.failed.list()).length]).toEqual([1, 1])
  })
})
