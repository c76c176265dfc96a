import * as Effect from "effect/Effect"
import { attempt } from "./attempt.ts"
import type { Engine } from "./engine.ts"
import { UnreadableData } from "./errors.ts"
import { currentChatId } from "./migration.ts"
import { report } from "./report.ts"
import { getTimer, type StoredTimer, succeedTimer, type Timer } from "./timer.ts"
import { Changes, Transaction } from "./transaction.ts"
import { Turn } from "./turn.ts"
import type { Work } from "./work.ts"

/** The timer that an index entry stood for, addressed to where its chat is now; nothing if it has been cancelled. */
export const findTimer = Effect.fnUntraced(function* (
  { vault }: Engine,
  { key, token }: { readonly key: string; readonly token: string },
): Effect.fn.Return<StoredTimer | undefined> {
  const timer = yield* getTimer({ tx: new Transaction(vault, new Changes()) }, key)
  if (timer?.token !== token) return undefined
  if (timer.to === undefined) return timer
  const chat_id = yield* currentChatId(vault, timer.to.chat_id)
  if (chat_id === timer.to.chat_id) return timer
  return { ...timer, to: { ...timer.to, chat_id }, lane: timer.lane.replace(String(timer.to.chat_id), String(chat_id)) }
})

export const handleTimer = Effect.fnUntraced(function* (work: Work, timer: StoredTimer): Effect.fn.Return<void> {
  const { key } = work.subject.timer!
  const handler = work.engine.extensions.get(timer.handler)?.timer
  const result = yield* attempt(work, (turn) => {
    const fired = handler === undefined ? strand(turn, timer, key) : handler.fire(timer, turn, key)
    return Effect.flatMap(fired, (next) => succeedTimer(turn, key, timer.token, next))
  })
  if (!result.ok) yield* failTimer(work, timer, result.error)
})

export const failTimer = Effect.fnUntraced(function* (
  work: Work,
  timer: StoredTimer,
  error: unknown,
): Effect.fn.Return<void> {
  yield* report(work, error)
  const turn = new Turn(work)
  const next = work.engine.extensions.get(timer.handler)?.timer?.recover?.(timer, error, turn.now())
  yield* succeedTimer(turn, work.subject.timer!.key, timer.token, next)
})

/** Keeps a timer that this program has no handler for, since the next deploy may have one. */
function strand(turn: Turn, timer: StoredTimer, key: string): Effect.Effect<Timer> {
  const message = `A timer for ${timer.handler} is due, but this bot's tree has no such thing. It is kept and tried again in an hour.`
  turn.report(new UnreadableData({ message, key, stored: JSON.stringify(timer) }))
  return Effect.succeed({ ...timer, at: turn.now() + 3_600_000 })
}
