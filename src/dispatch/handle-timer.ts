import * as Effect from "effect/Effect"
import { attempt } from "./attempt.ts"
import type { Engine } from "./engine.ts"
import { UnreadableData } from "./errors.ts"
import { chatOwner, groupOf } from "./keys.ts"
import { currentChatId } from "./migration.ts"
import { warnOfForgottenAwait } from "./mistakes.ts"
import { report } from "./report.ts"
import { getTimer, type StoredTimer, succeedTimer, type Timer } from "./timer.ts"
import { Changes, Transaction } from "./transaction.ts"
import { Turn } from "./turn.ts"
import type { Work } from "./work.ts"

/** A timer that has come due, and the key that it is under now. */
export interface DueTimer extends StoredTimer {
  readonly key: string
}

/** The timer that an index entry stood for, addressed to where its chat is now; nothing if it is cancelled or paused. */
export const findTimer = Effect.fnUntraced(function* (
  { vault }: Engine,
  due: { readonly key: string; readonly token: string },
): Effect.fn.Return<DueTimer | undefined> {
  // Its handler may change it under the supergroup's key, and one transaction must not know a record by two names.
  const group = groupOf(due.key)
  const key =
    group === undefined
      ? due.key
      : chatOwner(yield* currentChatId(vault, group)) + due.key.slice(chatOwner(group).length)
  const timer = yield* getTimer({ tx: new Transaction(vault, new Changes()) }, key)
  if (timer?.token !== due.token || timer.at === undefined) return undefined
  if (timer.to === undefined) return { ...timer, key }
  const chat_id = yield* currentChatId(vault, timer.to.chat_id)
  const lane = timer.lane.replace(String(timer.to.chat_id), String(chat_id))
  return { ...timer, key, lane, to: { ...timer.to, chat_id } }
})

export const handleTimer = Effect.fnUntraced(function* (work: Work, timer: DueTimer): Effect.fn.Return<void> {
  const { key, token } = timer
  const handler = work.engine.extensions.get(timer.handler)?.timer
  const fire = (turn: Turn): Effect.Effect<unknown, unknown> => {
    const fired =
      handler?.fire(timer, turn, key) ??
      Effect.succeed(keepTimer(turn, timer, key, `A timer for ${timer.handler} is due, but the bot has no such thing.`))
    return Effect.flatMap(fired, (next) => succeedTimer(turn, key, token, next))
  }
  const result = yield* attempt(work, fire, !handler?.unhurried?.(timer))
  yield* result.ok ? warnOfForgottenAwait(result.turn) : failTimer(work, timer, result.error)
})

export const failTimer = Effect.fnUntraced(function* (
  work: Work,
  timer: DueTimer,
  error: unknown,
): Effect.fn.Return<void> {
  yield* report(work, error)
  const turn = new Turn(work)
  const next = work.engine.extensions.get(timer.handler)?.timer?.recover?.(timer, error, turn.now())
  yield* succeedTimer(turn, timer.key, timer.token, next)
})

/** Reports a timer that this program cannot run and puts it off, since the next deploy may be able to. */
export function keepTimer(turn: Turn, timer: Timer, key: string, problem: string): Timer {
  const message = `${problem} It is kept and tried again in an hour.`
  turn.report(new UnreadableData({ message, key, stored: JSON.stringify(timer) }))
  return { ...timer, at: turn.now() + 3_600_000 }
}
