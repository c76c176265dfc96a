import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import { kindOf } from "../telegram/kinds.ts"
import { stop } from "../tree/walk.ts"
import { attempt } from "./attempt.ts"
import { migrate } from "./migration.ts"
import { warnOfForgottenAwait } from "./mistakes.ts"
import { logIn, report } from "./report.ts"
import type { Work } from "./work.ts"

/** Takes an update through the trees, in order, and sees to whatever they leave undone. */
export const handleUpdate = Effect.fnUntraced(function* (work: Work, update: Update): Effect.fn.Return<void> {
  const { engine } = work
  const { message } = update
  if (message?.migrate_to_chat_id) yield* migrate(engine.vault, message.chat.id, message.migrate_to_chat_id)
  if (message?.migrate_from_chat_id) yield* migrate(engine.vault, message.migrate_from_chat_id, message.chat.id)

  let taken = false
  for (const observe of engine.observers) {
    const result = yield* attempt(work, observe)
    if (!result.ok) yield* report(work, result.error)
    else if (result.value === stop) taken = true
  }

  for (const line of taken ? [] : engine.lines) {
    const result = yield* attempt(work, (turn) => line(turn.values, turn))
    if (engine.probe !== undefined) {
      ;(work.paths ??= []).push({ outcome: result.ok ? result.value : "failed", visits: result.turn.visits ?? [] })
    }
    if (result.ok && result.turn.unstarted > 0) yield* warnOfForgottenAwait(result.turn)
    taken ||= !result.ok || result.value !== "declined"
    if (result.ok ? result.value === "stopped" : yield* report(work, result.error)) break
  }
  if (!taken) yield* handleUnhandled(work, update)

  // Until a press is answered, its button shows a spinner.
  if (update.callback_query !== undefined && !work.answered) {
    const params = { callback_query_id: update.callback_query.id }
    yield* Effect.ignore(engine.client.call({ method: "answerCallbackQuery", params, options: {} }))
  }
})

function handleUnhandled(work: Work, update: Update): Effect.Effect<unknown> {
  const { onUnhandled } = work.engine.settings
  if (onUnhandled === undefined) return logIn(work, Effect.logDebug(`No handler took this ${kindOf(update)} update.`))
  return Effect.flatMap(
    attempt(work, (turn) => turn.effectOf(() => onUnhandled(turn.values))),
    (result) => (result.ok ? warnOfForgottenAwait(result.turn) : report(work, result.error)),
  )
}
