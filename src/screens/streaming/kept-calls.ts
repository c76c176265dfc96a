import * as Effect from "effect/Effect"
import type { HandlerContext, TimerHandler } from "../../dispatch/feature.ts"
import { setTimer, type Timer } from "../../timers/timer.ts"
import { type Client, withCall } from "../../transport/client/client.ts"
import { hasDate } from "../../transport/client/dates.ts"
import { lifetimeOf, movesMoney } from "../../transport/client/methods.ts"
import { type ApiError, unanswered } from "../../transport/errors.ts"
import type { Call } from "../../transport/transport.ts"
import { isTemporary } from "../message-group.ts"
import { sendLastText, timerAfterRestart } from "./last-text.ts"
import { stopGivesUp } from "./running.ts"

// An `onDone` cannot be run again after a restart, so during a stop in an outage its calls are stored and it goes on.

/** A timer's data. */
interface KeptCall {
  readonly call: Pick<Call, "method" | "params">
}

/**
 * The client of an `onDone`. A call that it keeps is committed with the handler's changes, and gives `true`. One that
 * cannot be kept fails. Either may end the handler, so its changes up to there are saved whatever follows.
 */
export function keepingCalls(client: Client, ctx: HandlerContext): Client {
  const keep = Effect.fnUntraced(function* (call: Call): Effect.fn.Return<true, ApiError> {
    const { method, params } = call
    const isKept = canBeKept(call)
    if (isKept) {
      const data: KeptCall = { call: { method, params } }
      const { key, timer } = timerAfterRestart(ctx, ctx.task.place.here?.chat_id, data)
      yield* setTimer(ctx, key, timer)
    }
    ctx.tx.keepChanges()
    return isKept || (yield* Effect.fail(unanswered(method, true, "the bot's stop could not wait for Telegram")))
  })
  const stopped = Symbol()
  return withCall(client, (call) =>
    Effect.flatMap(Effect.raceFirst(Effect.as(stopGivesUp(ctx.bot), stopped), client.call(call)), (result) =>
      result === stopped ? keep(call) : Effect.succeed(result),
    ),
  )
}

/** Sends what a stop has kept of a stream: its last text, or a call of its `onDone`. */
export const streamTimer: TimerHandler = {
  fire(timer, ctx) {
    const { call, tries = 0 } = timer.data as Partial<KeptCall> & { readonly tries?: number }
    const tryAgain = (error: ApiError, left: object): Effect.Effect<Timer, ApiError> =>
      isTemporary(error) && tries < maxTries
        ? Effect.succeed({ ...timer, at: ctx.now() + 60_000, data: { ...left, tries: tries + 1 } })
        : Effect.fail(error)
    if (call === undefined) return sendLastText(ctx, timer, tryAgain)
    const sending = Effect.as(ctx.client.call({ ...call, options: {} }), undefined)
    return Effect.catch(sending, (error) => tryAgain(error, { call }))
  },
  // With no tries left, a retry from `bot.failed` that fails is kept there again.
  keep: (timer) => ({ ...timer, data: { ...(timer.data as object), tries: maxTries } }),
}

const maxTries = 3

function canBeKept(call: Call): boolean {
  const { method, params, options } = call
  const waitsForever = options.timeout === undefined && lifetimeOf(method) === Infinity
  const givesLittle = /^(send|edit|copy|forward|delete|set|pin|unpin)/i.test(method)
  return givesLittle && waitsForever && !movesMoney(call) && !hasDate(call) && isJson(params)
}

function isJson(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "bigint"
  const isPlain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype
  return isPlain && Object.values(value).every(isJson)
}
