import { dialogue, Schema, states, tree } from "teletree"
import { apply, hasStumbled, said, type Workload } from "../workload.ts"
import type { World } from "../world.ts"

const State = states({ Idle: {}, Asked: { id: Schema.String } })
const timeout = 10_000

/** A question that is ended by its answer, by the next question or by its timeout. */
export function dialogues(world: World): Workload {
  const { random, loop, telegram } = world
  const Quiz = dialogue("quiz", State, {
    initial: State.Idle(),
    timeout,
    onTimeout: ({ state, reply }) => reply(`timeout ${state._tag === "Asked" ? `late-${state.id}` : "idle"}`),
  })
  const asked: Array<{ id: string; chatId: number; at: number; answer?: { id: string; at: number } }> = []
  const wasSent = (text: string) => telegram.delivered.some((message) => message.text === text)
  const step = (kind: "ask" | "answer") =>
    said(kind)
      .chain(Quiz.enter)
      .endpoint(async (values) => {
        const { id, state, dialogue, reply } = values
        await (kind === "ask" ? dialogue.update(State.Asked({ id })) : dialogue.exit())
        if (state._tag === "Asked") await reply(`ends-${state.id} ${id}`)
        await apply(world, values, id)
      })
  return {
    tree: tree().branch(step("ask")).branch(step("answer")),
    act: (chatId) => {
      const question: (typeof asked)[number] = { id: world.say(chatId, "ask"), chatId, at: loop.now }
      asked.push(question)
      if (random.chance(0.3)) return
      loop.after(random.span(100, 2 * timeout), () => {
        question.answer = { id: world.say(chatId, "answer"), at: loop.now }
      })
    },
    check: async (bot) => {
      for (const { id, chatId, at, answer } of asked) {
        const timedOut = wasSent(`timeout late-${id}`)
        const ended = telegram.delivered.some(({ text }) => text.startsWith(`ends-${id} `))
        if (timedOut) world.count("timeouts")
        world.require(timedOut || ended, `${id} neither ended nor timed out.`)
        const state = await bot.use(Quiz.enter, { chatId }, (values) => values.state)
        world.require(state._tag === "Idle", `The dialogue of chat ${chatId} has not ended.`)

        if (answer === undefined || answer.at > at + timeout - 1000) continue
        if (hasStumbled(world, id) || hasStumbled(world, answer.id)) continue
        if (world.clockSteps.some((stepped) => stepped.by > 0 && stepped.at >= at && stepped.at < answer.at + 1000))
          continue

        world.require(!timedOut, `${id} timed out, though ${answer.id} was sent in time.`)
      }
    },
  }
}
