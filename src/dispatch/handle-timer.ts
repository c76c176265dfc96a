import * as Effect from "effect/Effect"
import type { DueTimer } from "../timers/due-timer.ts"
import { replaceFiredTimer } from "../timers/timer.ts"
import type { HandlerContext } from "./context.ts"
import { UnreadableData } from "./errors.ts"
import { warnOfForgottenAwait } from "./forgotten-await.ts"
import { HandlerRun } from "./handler-run.ts"
import { isWorthKeeping } from "./keep-failed.ts"
import { keepTimer } from "./keep-timer.ts"
import { report } from "./report.ts"
import { runHandler } from "./run-handler.ts"
import type { TaskRun } from "./task-run.ts"

export const handleTimer = Effect.fnUntraced(function* (run: TaskRun, timer: DueTimer): Effect.fn.Return<void> {
  const { key, token } = timer
  const handler = run.bot.features.get(timer.handler)?.timer
  const fire = (ctx: HandlerContext): Effect.Effect<unknown, unknown> => {
    const fired =
      handler?.fire(timer, ctx, key) ??
      Effect.succeed(keepTimer(ctx, timer, key, `A timer for ${timer.handler} is due, but the bot has no such thing.`))
    return isRetry(run) ? fired : Effect.flatMap(fired, (next) => replaceFiredTimer(ctx, key, token, next))
  }
  const result = yield* runHandler(run, fire, !handler?.noDeadline?.(timer) && (handler?.deadline ?? true))
  yield* result.ok ? warnOfForgottenAwait(result.ctx) : failTimer(run, timer, result.error)
  // A retry has no stored timer that could be put off, so one that this program cannot read is kept as failed again.
  const unreadable = run.reports?.find((error) => error instanceof UnreadableData && error.key === key)
  if (unreadable !== undefined && isRetry(run)) run.failure ??= { error: unreadable, timer }
})

export const failTimer = Effect.fnUntraced(function* (
  run: TaskRun,
  timer: DueTimer,
  error: unknown,
): Effect.fn.Return<void> {
  yield* report(run, error)
  const handler = run.bot.features.get(timer.handler)?.timer
  const { retryData: data } = run
  const kept = data !== undefined ? { data } : isRetry(run) ? timer : handler?.keep?.(timer)
  if (kept !== undefined && isWorthKeeping(error)) run.failure = { error, timer: { ...timer, ...kept } }
  if (isRetry(run)) return
  const ctx = new HandlerRun(run)
  yield* replaceFiredTimer(ctx, timer.key, timer.token, handler?.recover?.(timer, error, ctx.now()))
})

/** Whether it is a failed run that `bot.failed.retry` has queued again. */
export function isRetry(run: TaskRun): boolean {
  return run.input.timer?.record !== undefined
}
