import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { type ApiError, unanswered } from "../../src/transport/errors.ts"
import { refusal } from "../../src/transport/http/refusal.ts"
import type { Call, Transport } from "../../src/transport/transport.ts"
import { chatWithId, person } from "../support/updates.ts"
import type { Life, World } from "./world.ts"

export const telegramFaults = ["502", "500", "refused", "black hole"] as const

export interface TelegramOutage {
  readonly kind: (typeof telegramFaults)[number]
  /** Everything but `sendMessage` works, the probe included. */
  readonly sendsOnly: boolean
  readonly until: number
}

/** An attempt at a call that an outage has failed. */
export interface FailedCall {
  readonly chatId: unknown
  readonly text: string
  /** The probe worked, so the bot may take it for the fault of this one call. */
  readonly excused: boolean
  readonly outage: TelegramOutage | undefined
}

/** The little of the Bot API that the workloads use, with long polling. */
export class Telegram {
  outage: TelegramOutage | undefined
  readonly delivered: Array<{ readonly chatId: unknown; readonly text: string }> = []
  /** An error's message names its place in this list. */
  readonly failedCalls: Array<FailedCall> = []

  /** The sends that got no answer while the probe worked. A few of them use up a handler's deadline. */
  readonly hungSends: Array<{ readonly chatId: unknown; readonly text: string; readonly at: number }> = []
  readonly #world: World
  #queue: Array<{ update_id: number; message: object }> = []
  #lastId = 0
  #wakePoll: (() => void) | undefined

  constructor(world: World) {
    this.#world = world
  }

  /** A user writes. */
  receive(chatId: number, fields: object) {
    const id = ++this.#lastId
    const date = Math.floor(this.#world.loop.wallTime / 1000)
    const message = { message_id: id, date, chat: chatWithId(chatId), from: person(chatId), ...fields }
    this.#world.note(`update ${id} in chat ${chatId}: ${JSON.stringify(fields)}`)
    this.#queue.push({ update_id: id, message })
    this.#wakePoll?.()
  }

  /** The call that an error came from, if it did. */
  failedCallOf(message: string) {
    return this.failedCalls[Number(/call #(\d+)/.exec(message)?.[1])]
  }

  connect(life: Life): Transport {
    const probes = { failedAt: -Infinity }
    const send = (call: Call) =>
      Effect.callback<unknown, ApiError>((resume) => Effect.sync(this.#exchange(call, life, probes, resume)))
    return { name: "simulated", open: () => Effect.succeed({ send, download: () => Effect.die("No files here.") }) }
  }

  /** Gives a function that abandons the call. */
  #exchange(
    call: Call,
    life: Life,
    probes: { failedAt: number },
    resume: (outcome: Effect.Effect<unknown, ApiError>) => void,
  ) {
    const { loop, random, latency } = this.#world
    const { method, params, options } = call
    const sentAt = loop.now
    let met: TelegramOutage | undefined
    let ended = false
    const abandon = () => ((ended = true), cancelTimeout())
    const end = (outcome: Effect.Effect<unknown, ApiError>) => {
      if (ended || life.dead) return
      abandon()
      resume(outcome)
    }
    const fail = (errorOf: (name: string) => ApiError) => {
      if (ended || life.dead) return
      if (method === "getMe") probes.failedAt = loop.now
      const endsBeforeProbe = met !== undefined && met.until <= loop.now + 2 * latency + 2
      const excused = met?.sendsOnly || (endsBeforeProbe && probes.failedAt < sentAt)
      const failed = { chatId: params.chat_id, text: String(params.text), excused, outage: met }
      const index = this.failedCalls.push(failed) - 1
      this.#world.note(`call #${index} fails (${met?.kind}): ${method} ${String(params.text)}`)
      end(Effect.fail(errorOf(`call #${index}`)))
    }
    const timeout = Duration.toMillis(options.timeout ?? 60_000)
    const cancelTimeout = loop.after(timeout, () => fail((name) => unanswered(method, true, `${name} timed out`)))
    // An outage may meet the request, or only the answer.
    const travel = (isAnswer: boolean, then: () => void) =>
      loop.after(random.int(1, latency + 1), () => {
        if (!life.goesOn()) return
        const { outage } = this
        if (outage === undefined || (outage.sendsOnly && method !== "sendMessage")) return then()
        met = outage
        const { kind } = outage

        if (kind === "black hole" && outage.sendsOnly)
          this.hungSends.push({ chatId: params.chat_id, text: String(params.text), at: loop.now })
        if (kind === "refused") fail((name) => unanswered(method, isAnswer, name))
        else if (kind !== "black hole") fail((name) => refusal(method, Number(kind), name))
      })
    travel(false, () => this.#serve(call, (result) => travel(true, () => end(Effect.succeed(result)))))
    return abandon
  }

  #serve({ method, params }: Call, answer: (result: unknown) => void) {
    if (method === "getUpdates") return this.#poll(params, answer)
    if (method === "getMe") return answer({ id: 1, is_bot: true, first_name: "Bot", username: "simulated_bot" })
    if (method === "deleteWebhook") return answer(true)
    if (method === "getWebhookInfo") return answer({ url: "", pending_update_count: this.#queue.length })
    if (method !== "sendMessage") throw new Error(`The simulation has no ${method}.`)
    const { chat_id: chatId, text } = params
    this.#world.note(`message to ${String(chatId)}: ${String(text)}`)
    const message_id = this.delivered.push({ chatId, text: String(text) })
    answer({ message_id, date: 1, chat: chatWithId(Number(chatId)), text })
  }

  #poll({ offset = 0, limit, timeout }: Call["params"], answer: (result: unknown) => void) {
    this.#wakePoll?.()
    this.#queue = this.#queue.filter(({ update_id }) => update_id >= Number(offset))
    const give = () => answer(structuredClone(this.#queue.slice(0, Number(limit))))
    if (this.#queue.length > 0) return give()
    const wake = () => {
      this.#wakePoll = undefined
      cancel()
      give()
    }
    const cancel = this.#world.loop.after(Number(timeout) * 1000, wake)
    this.#wakePoll = wake
  }
}
