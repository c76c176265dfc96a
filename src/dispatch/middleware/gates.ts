import type { Update } from "@grammyjs/types"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { checked, checkNames, millisOf } from "../../transport/options.ts"
import type { Finishing } from "../../tree/results.ts"
import type { Subtree } from "../../tree/tree.ts"
import type { Outcome, Step } from "../../tree/walk.ts"
import { listOf, type Party, senderOf } from "../filters/parties.ts"
import { isUrgent } from "../task.ts"
import type { Turn } from "../turn.ts"
import type { UpdateValues } from "../values.ts"
import { expiringPerBot } from "./expiring.ts"
import { wrapperNode } from "./wrapper.ts"

export interface AllowListOptions<R = never> {
  /** Senders who may use the bot anywhere. */
  readonly users?: ReadonlyArray<Party> | undefined
  /** Chats in which anyone may. */
  readonly chats?: ReadonlyArray<Party> | undefined
  readonly onDenied?: ((values: UpdateValues) => Finishing<R>) | undefined
}

/** Ends every update that is neither from a listed user nor in a listed chat. No later branch or tree sees it. */
export function allowList<R = never>(options: AllowListOptions<R>): Subtree<UpdateValues, {}, never, R> {
  checkNames("allowList", options, ["users", "chats", "onDenied"])
  const { users, chats, onDenied } = options
  if (!users && !chats) throw new TypeError("allowList takes the `users` or the `chats` that may use the bot.")
  const isUser = listOf("allowList", users ?? [])
  const isChat = listOf("allowList", chats ?? [])
  return wrapperNode<UpdateValues>({ label: "allow-list" }, (values, turn, rest) =>
    isUser(senderOf(values.update)) || isChat(values.chat) ? rest() : turnAway(onDenied, values, turn),
  )
}

export interface RateLimitOptions<R = never> {
  /** How many updates one sender gets through in a period. */
  readonly limit: number
  /** The period, which starts with a sender's first update. */
  readonly per: Duration.Input
  /** Runs for the first update past the limit in each period, so that a flood gets one warning. */
  readonly onLimit?: ((values: UpdateValues) => Finishing<R>) | undefined
}

/** Ends a sender's updates past the limit. An album counts once, and payments always pass. */
export function rateLimit<R = never>(options: RateLimitOptions<R>): Subtree<UpdateValues, {}, never, R> {
  checkNames("rateLimit", options, ["limit", "per", "onLimit"])
  const { limit, onLimit } = options
  checked("limit", limit, Number.isInteger(limit) && limit > 0, "a whole number from 1 up")
  const per = millisOf("per", options.per)
  checked("per", per, per > 0, "longer than 0")
  const periodsOf = expiringPerBot<number, Period>(per, 1_000_000)
  return wrapperNode<UpdateValues>({ label: `rate limit ${limit} per ${per} ms` }, (values, turn, rest) => {
    const { update } = values
    const sender = senderOf(update)
    if (sender === undefined || isPayment(update)) return rest()
    const periods = periodsOf(turn.engine)
    let period = periods.get(sender.id)
    if (period === undefined) periods.set(sender.id, (period = { count: 0, last: undefined }))
    // The same update comes by again if the node is mounted in several branches.
    const event = (update.message ?? update.channel_post ?? update.business_message)?.media_group_id ?? update.update_id
    const isNew = period.last !== event
    period.last = event
    if (isNew) period.count++
    if (period.count <= limit) return rest()
    return turnAway(isNew && period.count === limit + 1 ? onLimit : undefined, values, turn)
  })
}

interface Period {
  count: number
  /** The album or update that was counted last. */
  last: string | number | undefined
}

function isPayment(update: Update): boolean {
  const { message, purchased_paid_media, subscription } = update
  return (
    isUrgent(update) ||
    !!(message?.successful_payment ?? message?.refunded_payment ?? purchased_paid_media ?? subscription)
  )
}

function turnAway(
  notify: ((values: UpdateValues) => unknown) | undefined,
  values: UpdateValues,
  turn: Turn,
): Step<Outcome> {
  // A failure would send the update on to the next tree, so it is only reported.
  if (notify === undefined) return "stopped"
  const notified = Effect.catchCause(
    turn.effectOf(() => notify(values)),
    (cause) => Effect.sync(() => turn.report(turn.errorOf(cause)?.error ?? cause)),
  )
  return Effect.as(notified, "stopped")
}
