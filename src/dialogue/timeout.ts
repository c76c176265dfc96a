import * as Effect from "effect/Effect"
import { monotonicMillis } from "../base/monotonic.ts"
import type { TimerHandler } from "../dispatch/feature.ts"
import type { FollowUp } from "../nodes/follow-up.ts"
import { siblingKey } from "./address.ts"
import { type DialogueDefinition, DialogueInstance } from "./instance.ts"
import { OwnSlot, type StoredInstance, type Timeout, unstoredSlot } from "./slot.ts"

/**
 * Ends an instance whose time is up. If a deploy has removed the timeout, a leftover timer does nothing. Only a retry
 * from `bot.failed` has `data`: the instance as it was when it ended.
 */
export function timeoutHandler<S>(
  definition: DialogueDefinition<S>,
  timeout: Timeout | undefined,
  onTimeout: FollowUp | undefined,
): TimerHandler {
  return {
    fire: Effect.fnUntraced(function* ({ to, userId, data }, ctx, timerKey) {
      if (timeout === undefined) return undefined
      const slot = new OwnSlot(ctx, { key: siblingKey(timerKey, "timeout", "dialogue"), to, userId }, timeout)
      const current = yield* slot.read
      const ended = (data as StoredInstance | undefined) ?? current
      // A retry must leave alone an instance that has begun since.
      const instance = new DialogueInstance(definition, ctx, data === undefined ? slot : unstoredSlot(slot, ended))
      const state = yield* instance.load()
      if (state === undefined) return undefined
      yield* instance.replace(undefined)
      if (onTimeout === undefined) return undefined
      // The instance ends even if `onTimeout` fails, as in writing to a user who has blocked the bot.
      ctx.tx.keepChanges()
      ctx.task.retryData = ended
      const resumable = current === undefined ? new DialogueInstance(definition, ctx, slot) : instance
      const startedAt = monotonicMillis(ctx.bot.clock)
      yield* onTimeout.run({ ...ctx.values, dialogue: resumable.handle, state }, ctx)
      yield* resumable.makeUpForOutage(startedAt)
      return undefined
    }),
  }
}
