import * as Effect from "effect/Effect"
import type { HandlerContext } from "../../dispatch/feature.ts"
import { botOwner } from "../../state/keys.ts"
import { setTimer, type Timer } from "../../timers/timer.ts"
import type { ApiError } from "../../transport/errors.ts"
import type { DesiredMessage } from "../desired-message.ts"
import type { ShownMessage } from "../diff.ts"
import { inlineOutput, MessageGroup } from "../message-group.ts"

// A background stream has no update to keep it. If a stop in an outage or a fault holds its text up, a timer sends that.

/** What is left to do of a stream. It is stored as a timer's data. */
export interface LastText {
  /** A chat's id, or that of an inline message. */
  readonly target: number | string
  readonly shown: ReadonlyArray<ShownMessage>
  readonly desired: ReadonlyArray<DesiredMessage>
}

export const lastTextHandler = "background streams"

export function keepLastText(ctx: HandlerContext, data: LastText): Effect.Effect<void> {
  const chatId = typeof data.target === "number" ? data.target : undefined
  const { key, timer } = timerAfterRestart(ctx, chatId, data)
  return Effect.orDie(ctx.bot.transact((later) => setTimer(later, key, timer), ctx.task.place))
}

/** A timer that is due at once, in a chat's lane, and the key to store it under. */
export function timerAfterRestart(
  ctx: HandlerContext,
  chatId: number | undefined,
  data: object,
): { key: string; timer: Timer } {
  const key = `${chatId === undefined ? botOwner : ctx.ownerOf(chatId)}stream/${ctx.bot.store.nextVersion()}`
  return {
    key,
    timer: { handler: lastTextHandler, at: ctx.now(), lane: ctx.laneOf(chatId), to: ctx.task.place.here, data },
  }
}

/** `onFailure` is given the error and what is still left to do. */
export function sendLastText<A>(
  ctx: HandlerContext,
  timer: Timer,
  onFailure: (error: ApiError, left: LastText) => Effect.Effect<A, ApiError>,
): Effect.Effect<A | undefined, ApiError> {
  const data = timer.data as LastText
  const { target, shown, desired } = data
  // In the supergroup that a group has become, the same ids are other people's messages.
  const group = timer.to && new MessageGroup(ctx.bot, timer.to, timer.to.chat_id === target ? shown : [])
  const output = typeof target === "string" ? inlineOutput(ctx.bot, target) : group!
  const left = (): LastText =>
    typeof target === "number" ? { desired, target: group!.to.chat_id, shown: group!.messages } : data
  return Effect.catch(Effect.as(output.sync(desired), undefined), (error) => onFailure(error, left()))
}
