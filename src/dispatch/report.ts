import * as Effect from "effect/Effect"
import { stop } from "../tree/walk.ts"
import { attempt } from "./attempt.ts"
import { warnOfForgottenAwait } from "./mistakes.ts"
import type { Work } from "./work.ts"

/** Gives an error to each error handler in turn, or to the log. True if one of them returned `stop`. */
export const report = Effect.fnUntraced(function* (work: Work, error: unknown): Effect.fn.Return<boolean> {
  const { settings, probe, instruments } = work.engine
  for (const instrument of instruments) instrument.failed(work, error)
  probe?.failed(error, work.subject)
  if (settings.onError.length === 0) yield* logIn(work, Effect.logError(error))
  let stopped = false
  for (const handler of settings.onError) {
    const result = yield* attempt(work, (turn) => turn.effectOf(() => handler({ ...turn.values, error })))
    if (result.ok) yield* warnOfForgottenAwait(result.turn)
    if (result.ok) stopped ||= result.value === stop
    else if (result.error === error) yield* logIn(work, Effect.logError(error))
    else yield* logIn(work, Effect.logError("An error handler failed.", result.error, "It was handling:", error))
  }
  return stopped
})

/** Reports the errors that nodes have noted without failing. */
export function reportNoted(work: Work): Effect.Effect<void> {
  const { reports } = work
  if (reports === undefined) return Effect.void
  work.reports = undefined
  return Effect.forEach(reports, (error) => report(work, error), { discard: true })
}

/** Logs with the work's update id and chat. */
export function logIn(work: Work, log: Effect.Effect<void>): Effect.Effect<void> {
  return Effect.provideContext(Effect.catchDefect(log, unprintable), work.context)
}

// A logger that throws must not keep the update from its commit.
function unprintable(): Effect.Effect<void> {
  return Effect.catchDefect(
    Effect.logError("A handler failed with something that cannot be logged."),
    () => Effect.void,
  )
}
