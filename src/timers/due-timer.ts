import * as Effect from "effect/Effect"
import type { TaskInput } from "../inbox/task.ts"
import type { BotStore } from "../state/bot-store.ts"
import { currentChatId } from "../state/chat-migration.ts"
import { Changes, type ReadLimiter, Transaction } from "../state/transaction.ts"
import { getTimer, type StoredTimer } from "./timer.ts"

/** A timer that has come due, and its key. */
export interface DueTimer extends StoredTimer {
  readonly key: string
}

/** The timer that an index entry stood for, addressed to where its chat is now; nothing if it is cancelled or paused. */
export const findTimer = Effect.fnUntraced(function* (
  store: BotStore,
  due: NonNullable<TaskInput["timer"]>,
  limiter: ReadLimiter,
): Effect.fn.Return<DueTimer | undefined> {
  const { key } = due
  const timer =
    (due.record as StoredTimer | undefined) ??
    (yield* getTimer({ tx: new Transaction(store, new Changes(), limiter) }, key))
  if (timer?.token !== due.token || timer.at === undefined) return undefined
  if (timer.to === undefined) return { ...timer, key }
  const chat_id = yield* currentChatId(store, timer.to.chat_id)
  const lane = timer.lane.replace(String(timer.to.chat_id), String(chat_id))
  return { ...timer, key, lane, to: { ...timer.to, chat_id } }
})
