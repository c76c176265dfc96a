import * as Effect from "effect/Effect"
import type { HandlerContext } from "../../dispatch/feature.ts"
import type { Timer } from "../../timers/timer.ts"
import type { BroadcastContent } from "./content.ts"

/** How far a broadcast has come. */
export interface BroadcastReport {
  readonly id: string
  /** `failed`: Telegram refused the content itself, so the broadcast was given up. */
  readonly status: "running" | "done" | "cancelled" | "failed"
  /** The number of recipients, once they have been counted. */
  readonly total?: number | undefined
  readonly sent: number
  /** Chats that have blocked or removed the bot, and deleted accounts. */
  readonly blocked: number
  readonly failed: number
  /** Why the latest of the failed sends did. */
  readonly lastError?: string | undefined
}

/** What the broadcasts of one name share: their timers' handler and their keys' prefix. */
export interface BroadcastDefinition {
  /** Such as `broadcast "news"`. It is stored as the timer's handler. */
  readonly label: string
  readonly prefix: string
}

/** The `data` of a broadcast's timer: the next thing to do. */
export type BroadcastStep = DeliveryStep | { readonly id: string; readonly phase: "sweep" | "announce" }

export interface DeliveryStep {
  readonly id: string
  readonly phase: "count" | "send"
  /** `known`: every known chat. `spool`: the list that `storeRecipients` wrote. */
  readonly audience: "known" | "spool"
  readonly letter: BroadcastContent
  /** The last key of the audience that this phase has dealt with. */
  readonly after?: string | undefined
  readonly counted?: number | undefined
  /** Recipients that are to be tried again before any others. */
  readonly owed?: ReadonlyArray<Recipient> | undefined
  /** Those of the last page who count as failed unless it turns out that an outage had begun. */
  readonly unsure?: ReadonlyArray<Recipient> | undefined
  /** How many pages in a row have hit an outage or a flood wait. The delay doubles with each. */
  readonly setbacks?: number | undefined
}

export interface Recipient {
  readonly chatId: number
  /** The ids of the messages that it has got so far. */
  readonly got: ReadonlyArray<number>
}

export function stepKey({ prefix }: BroadcastDefinition, id: string): string {
  return `${prefix}step/${id}`
}

export function recipientsPrefix({ prefix }: BroadcastDefinition, id: string): string {
  return `${prefix}to/${id}/`
}

export function stepTimer({ label }: BroadcastDefinition, step: BroadcastStep, at: number): Timer {
  return { handler: label, at, lane: `~broadcast/${step.id}`, data: step }
}

export function readReport(
  ctx: HandlerContext,
  definition: BroadcastDefinition,
  id: string,
): Effect.Effect<BroadcastReport | undefined> {
  return Effect.map(ctx.tx.get(reportKey(definition, id)), (stored) => stored && JSON.parse(stored))
}

export function openReport(ctx: HandlerContext, definition: BroadcastDefinition, id: string): void {
  const report: BroadcastReport = { id, status: "running", sent: 0, blocked: 0, failed: 0 }
  ctx.tx.set(reportKey(definition, id), JSON.stringify(report))
}

/** `change` must be pure: a cancel and a page commit from different lanes. Once ended, the status stays. */
export function changeReport(
  ctx: HandlerContext,
  definition: BroadcastDefinition,
  id: string,
  change: (report: BroadcastReport) => Partial<BroadcastReport>,
): Effect.Effect<unknown> {
  const expiry = Math.floor(ctx.now()) + keptFor
  return ctx.tx.update(reportKey(definition, id), (held) => {
    if (held === undefined) return held
    const before = JSON.parse(held.value) as BroadcastReport
    const after = { ...before, ...change(before), ...(before.status !== "running" && { status: before.status }) }
    return { value: JSON.stringify(after), expiresAt: after.status === "running" ? undefined : expiry }
  })
}

function reportKey({ prefix }: BroadcastDefinition, id: string): string {
  return `${prefix}report/${id}`
}

const keptFor = 30 * 86_400_000
