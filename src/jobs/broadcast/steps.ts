import * as Effect from "effect/Effect"
import { backoff } from "../../base/backoff.ts"
import { monotonicMillis } from "../../base/monotonic.ts"
import type { HandlerContext, TimerHandler } from "../../dispatch/feature.ts"
import type { FollowUp } from "../../nodes/follow-up.ts"
import { isBlocked, isListed, knownPrefix } from "./known-chats.ts"
import { sendPage } from "./send-page.ts"
import {
  type BroadcastDefinition,
  type BroadcastReport,
  type BroadcastStep,
  changeReport,
  type DeliveryStep,
  readReport,
  type Recipient,
  recipientsPrefix,
} from "./state.ts"

/**
 * A broadcast is one timer, set again after each step: count the recipients, send, delete their list, announce the
 * end. Each step is short and commits, so a stop waits for one step and a crash repeats one.
 */
export function stepRunner(definition: BroadcastDefinition, onDone: FollowUp | undefined): TimerHandler {
  return {
    fire: Effect.fnUntraced(function* (timer, ctx) {
      const step = timer.data as BroadcastStep
      const report = yield* readReport(ctx, definition, step.id)
      if (step.phase === "announce") {
        if (report !== undefined && onDone !== undefined) yield* onDone.run({ ...ctx.values, report }, ctx)
        return undefined
      }
      const { next, delay = 0 } = yield* advance(ctx, definition, step, report)
      return { ...timer, at: ctx.now() + delay, data: next }
    }),
    keep: (timer) => (phaseOf(timer.data) === "announce" ? timer : undefined),
    recover: (timer, _, now) => (phaseOf(timer.data) === "announce" ? undefined : { ...timer, at: now + longestDelay }),
    // A flood wait can outlast the deadline, and cutting the page short would send it again.
    noDeadline: (timer) => phaseOf(timer.data) === "send",
  }
}

/** The most chats that a crash can send a broadcast to twice. */
const pageSize = 25

/** How many recipients one step counts or deletes. */
const scanSize = 1000

const longestDelay = 60_000

/** An outage that has ended this shortly before a page may have begun during the page before. */
const betweenPages = 10_000

interface NextStep {
  readonly next: BroadcastStep
  readonly delay?: number
}

function advance(
  ctx: HandlerContext,
  definition: BroadcastDefinition,
  step: BroadcastStep,
  report?: BroadcastReport,
): Effect.Effect<NextStep> {
  if (report?.status !== "running" || !("letter" in step)) return sweep(ctx, definition, step.id)
  const prefix = step.audience === "known" ? knownPrefix : recipientsPrefix(definition, step.id)
  return step.phase === "count" ? count(ctx, definition, step, prefix) : send(ctx, definition, step, prefix, report)
}

const count = Effect.fnUntraced(function* (
  ctx: HandlerContext,
  definition: BroadcastDefinition,
  step: DeliveryStep,
  prefix: string,
): Effect.fn.Return<NextStep> {
  const entries = yield* ctx.tx.scan(prefix, scanSize, step.after)
  const counted = (step.counted ?? 0) + entries.length
  if (entries.length === scanSize) return { next: { ...step, counted, after: entries.at(-1)!.key } }
  yield* changeReport(ctx, definition, step.id, () => ({ total: counted }))
  return { next: { ...step, phase: "send", counted: undefined, after: undefined } }
})

const send = Effect.fnUntraced(function* (
  ctx: HandlerContext,
  definition: BroadcastDefinition,
  step: DeliveryStep,
  prefix: string,
  before: BroadcastReport,
): Effect.fn.Return<NextStep> {
  const { id, audience, owed = [], unsure = [], setbacks = 0 } = step
  const entries = owed.length > 0 ? [] : yield* ctx.tx.scan(prefix, pageSize, step.after)
  if (owed.length === 0 && entries.length === 0) {
    // Known chats come and go while a broadcast runs.
    yield* changeReport(ctx, definition, id, (r) => ({ status: "done", total: r.sent + r.blocked + r.failed }))
    return { next: { id, phase: "announce" } }
  }

  const recipients: Array<Recipient> = [...owed]
  let skipped = 0
  const admit = Effect.fnUntraced(function* ({ key }: { readonly key: string }): Effect.fn.Return<void> {
    const chatId = Number(key.slice(prefix.length))
    const wanted = audience === "known" ? yield* isListed(ctx, chatId) : !(yield* isBlocked(ctx, chatId))
    if (wanted) recipients.push({ chatId, got: [] })
    else if (audience === "spool") skipped++
    if (audience === "spool" || !wanted) ctx.tx.set(key, undefined)
  })
  yield* Effect.forEach(entries, admit, { concurrency: "unbounded", discard: true })

  // One chat's endless flood wait or fault must not hold up all the others.
  const isPatient = setbacks < 5
  const startedAt = monotonicMillis(ctx.bot.clock)
  const result = yield* sendPage(ctx, step.letter, recipients, isPatient)
  // The first sends that an outage fails look like faults of their own, and only the next ones show what it is.
  const hadOutage = isPatient && ctx.bot.hadOutageSince(startedAt - betweenPages)
  const again = hadOutage ? [...unsure, ...result.unsure] : []
  const fatal = before.sent + result.sent === 0 ? result.fatal : undefined
  if (fatal !== undefined) ctx.report(fatal)
  yield* changeReport(ctx, definition, id, (report) => ({
    status: fatal === undefined ? "running" : "failed",
    sent: report.sent + result.sent,
    blocked: report.blocked + result.blocked + skipped,
    failed: report.failed + result.failed - again.length,
    lastError: report.failed + result.failed > again.length ? (result.lastError ?? report.lastError) : undefined,
  }))
  // At full pace during an outage, every remaining recipient would soon be counted as failed.
  const backOff = result.owed.length + again.length > 0 || (result.unsure.length > 0 && result.sent === 0)
  return {
    next: {
      ...step,
      after: entries.at(-1)?.key ?? step.after,
      owed: [...result.owed, ...again],
      unsure: hadOutage ? [] : result.unsure,
      setbacks: backOff ? setbacks + 1 : 0,
    },
    delay: backOff ? backoff(setbacks, 5000, longestDelay) : 0,
  }
})

function sweep(ctx: HandlerContext, definition: BroadcastDefinition, id: string): Effect.Effect<NextStep> {
  return Effect.map(ctx.tx.scan(recipientsPrefix(definition, id), scanSize), (entries) => {
    for (const { key } of entries) ctx.tx.set(key, undefined)
    return { next: { id, phase: entries.length === scanSize ? "sweep" : "announce" } }
  })
}

function phaseOf(data: unknown): BroadcastStep["phase"] | undefined {
  return (data as BroadcastStep | undefined)?.phase
}
