import * as Effect from "effect/Effect"
import type { BotStore } from "../state/bot-store.ts"
import { duePrefix, sortable } from "../state/keys.ts"
import type { Transaction } from "../state/transaction.ts"
import type { Destination } from "../telegram/accessors.ts"

// A timer is a record under a key of its owner's choosing, and an entry in the index of due times that points at it.
// The record is the truth: an index entry whose token it no longer has is ignored when it comes due.

/** Something to do later. Jobs, dialogue timeouts and self-deleting messages are all timers. */
export interface Timer {
  /** The name of the feature that handles it. */
  readonly handler: string
  /** When it is due, in milliseconds since the epoch. Without it the timer is kept, but paused. */
  readonly at: number | undefined
  /** It runs in this lane, unless its chat has moved meanwhile. */
  readonly lane: string
  /** Gives its handler `chat`, `here` and `reply`. */
  readonly to?: Destination | undefined
  readonly userId?: number | undefined
  /** Anything that survives JSON. */
  readonly data?: unknown
  /** An update that was sent before it fell due must go first, even one that is still at Telegram. */
  readonly isTimeout?: boolean | undefined
  /** How often it has been put off because the process kept dying while it ran. */
  readonly putOff?: number | undefined
}

/** What it takes to change a timer. A handler's context is one. */
export interface TimerContext {
  readonly tx: Transaction
  readonly bot: { readonly store: Pick<BotStore, "nextVersion">; readonly scheduler: { wakeBy(at: number): void } }
  afterCommit(callback: () => void): void
}

export interface StoredTimer extends Timer {
  readonly token: string
}

/** The value of an entry in the index of due times. */
export interface DueRecord {
  readonly key: string
  readonly lane: string
  readonly chatId?: number | undefined
  readonly isTimeout?: boolean | undefined
}

export function getTimer(ctx: Pick<TimerContext, "tx">, key: string): Effect.Effect<StoredTimer | undefined> {
  return Effect.map(ctx.tx.get(key), parseTimer)
}

/** Sets or replaces the timer at a key, or with `undefined` cancels it, as part of the handler's commit. */
export function setTimer(ctx: TimerContext, key: string, timer: Timer | undefined): Effect.Effect<void> {
  return Effect.map(getTimer(ctx, key), (previous) => {
    if (previous?.at !== undefined) ctx.tx.set(dueKey(previous.at, previous.token), undefined)
    if (previous !== undefined || timer !== undefined) ctx.tx.set(key, timer && arm(ctx, key, timer))
  })
}

/** Replaces a timer that has fired, unless it has been cancelled or replaced since, from this lane or another. */
export function replaceFiredTimer(
  ctx: TimerContext,
  key: string,
  token: string,
  next: Timer | undefined,
): Effect.Effect<unknown> {
  const value = next && arm(ctx, key, next)
  return ctx.tx.update(key, (stored) => {
    const current = parseTimer(stored?.value)
    if (current?.token !== token) return stored
    if (next === undefined) return undefined
    // It was paused while it ran: the run counts, and the pause holds for its successor.
    return { value: current.at === undefined ? serialise(next, undefined, token) : value! }
  })
}

/** Keeps the timer at a key from coming due. False if there is none. A run that is under way goes on. */
export function pauseTimer(ctx: TimerContext, key: string): Effect.Effect<boolean> {
  return Effect.flatMap(getTimer(ctx, key), (timer) => {
    if (timer?.at === undefined) return Effect.succeed(timer !== undefined)
    const pausing = ctx.tx.update(key, (stored) => {
      const current = parseTimer(stored?.value)
      return current === undefined ? stored : { value: serialise(current, undefined, current.token) }
    })
    ctx.tx.set(dueKey(timer.at, timer.token), undefined)
    return Effect.as(pausing, true)
  })
}

/** Makes a paused timer due at the time that `dueAt` gives. False if there is no timer. */
export function resumeTimer(ctx: TimerContext, key: string, dueAt: (timer: Timer) => number): Effect.Effect<boolean> {
  return Effect.flatMap(getTimer(ctx, key), (timer) => {
    if (timer === undefined || timer.at !== undefined) return Effect.succeed(timer !== undefined)
    const { at, token } = parseTimer(arm(ctx, key, { ...timer, at: dueAt(timer) }))!
    const resuming = ctx.tx.update(key, (stored) => {
      const current = parseTimer(stored?.value)
      return current === undefined || current.at !== undefined ? stored : { value: serialise(current, at, token) }
    })
    return Effect.as(resuming, true)
  })
}

/** Has a timer fire at `at` too. It is not changed, so that another lane may do this, and doing it twice is harmless. */
export function wakeTimer(ctx: TimerContext, key: string, timer: StoredTimer, at: number): void {
  index(ctx, key, timer, Math.floor(at), timer.token)
}

export function parseTimer(stored: string | undefined): StoredTimer | undefined {
  try {
    return stored === undefined ? undefined : ((JSON.parse(stored) as StoredTimer | null) ?? undefined)
  } catch {
    return undefined
  }
}

function arm(ctx: TimerContext, key: string, timer: Timer): string {
  const token = sortable(ctx.bot.store.nextVersion())
  const at = timer.at === undefined ? undefined : Math.max(0, Math.ceil(timer.at))
  if (at !== undefined) {
    if (!Number.isSafeInteger(at)) throw new RangeError(`${timer.handler} was given a time that is not a finite date.`)
    index(ctx, key, timer, at, token)
  }
  return serialise(timer, at, token)
}

function index(ctx: TimerContext, key: string, timer: Timer, at: number, token: string): void {
  const due: DueRecord = { key, lane: timer.lane, chatId: timer.to?.chat_id, isTimeout: timer.isTimeout }
  ctx.tx.set(dueKey(at, token), JSON.stringify(due))
  ctx.afterCommit(() => ctx.bot.scheduler.wakeBy(at))
}

function serialise({ handler, lane, to, userId, data, putOff }: Timer, at: number | undefined, token: string): string {
  return JSON.stringify({ handler, at, lane, to, userId, data, putOff, token })
}

function dueKey(at: number, token: string): string {
  return `${duePrefix}${sortable(at)}/${token}`
}
