import * as Effect from "effect/Effect"
import type { Destination } from "../telegram/accessors.ts"
import { duePrefix, sortable } from "./keys.ts"
import type { Turn } from "./turn.ts"

// A timer is a record under a key of its owner's choosing, and an entry in the index of due times that points at it.
// The record is the truth: an index entry whose token it no longer has is ignored when it comes due.

/** Something to do later. Jobs, dialogue timeouts and self-deleting messages are all timers. */
export interface Timer {
  /** The name of the extension that handles it. */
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
}

/** Both functions give the timer that takes this one's place, if any. It is ignored if the key has been changed. */
export interface TimerHandler {
  fire(timer: Timer, turn: Turn, key: string): Effect.Effect<Timer | undefined, unknown>
  /** Asked when `fire` has failed or passed its deadline, and its changes are undone. */
  recover?(timer: Timer, error: unknown, now: number): Timer | undefined
  /** Whether this timer runs without a deadline, because it runs no user's code and all its waits are bounded. */
  unhurried?(timer: Timer): boolean
}

export interface StoredTimer extends Timer {
  readonly token: string
}

/** The value of an entry in the index of due times. */
export interface DueRecord {
  readonly key: string
  readonly lane: string
  readonly chatId?: number | undefined
}

export function getTimer(turn: Pick<Turn, "tx">, key: string): Effect.Effect<StoredTimer | undefined> {
  return Effect.map(turn.tx.get(key), parseTimer)
}

/** Sets or replaces the timer at a key, or with `undefined` cancels it, as part of the turn's commit. */
export function setTimer(turn: Turn, key: string, timer: Timer | undefined): Effect.Effect<void> {
  return Effect.map(getTimer(turn, key), (previous) => {
    if (previous?.at !== undefined) turn.tx.set(dueKey(previous.at, previous.token), undefined)
    if (previous !== undefined || timer !== undefined) turn.tx.set(key, timer && arm(turn, key, timer))
  })
}

/** Replaces a timer that has fired, unless it has been cancelled or replaced since, from this lane or another. */
export function succeedTimer(turn: Turn, key: string, token: string, next: Timer | undefined): Effect.Effect<unknown> {
  const value = next && arm(turn, key, next)
  return turn.tx.update(key, (held) => {
    const current = parseTimer(held?.value)
    if (current?.token !== token) return held
    if (next === undefined) return undefined
    // It was paused while it ran: the run counts, and the pause holds for its successor.
    return { value: current.at === undefined ? serialise(next, undefined, token) : value! }
  })
}

/** Keeps the timer at a key from coming due. False if there is none. A run that is under way goes on. */
export function pauseTimer(turn: Turn, key: string): Effect.Effect<boolean> {
  return Effect.flatMap(getTimer(turn, key), (timer) => {
    if (timer?.at === undefined) return Effect.succeed(timer !== undefined)
    const pausing = turn.tx.update(key, (held) => {
      const current = parseTimer(held?.value)
      return current === undefined ? held : { value: serialise(current, undefined, current.token) }
    })
    turn.tx.set(dueKey(timer.at, timer.token), undefined)
    return Effect.as(pausing, true)
  })
}

/** Makes a paused timer due at the time that `dueAt` gives. False if there is no timer. */
export function resumeTimer(turn: Turn, key: string, dueAt: (timer: Timer) => number): Effect.Effect<boolean> {
  return Effect.flatMap(getTimer(turn, key), (timer) => {
    if (timer === undefined || timer.at !== undefined) return Effect.succeed(timer !== undefined)
    const { at, token } = parseTimer(arm(turn, key, { ...timer, at: dueAt(timer) }))!
    const resuming = turn.tx.update(key, (held) => {
      const current = parseTimer(held?.value)
      return current === undefined || current.at !== undefined ? held : { value: serialise(current, at, token) }
    })
    return Effect.as(resuming, true)
  })
}

export function parseTimer(stored: string | undefined): StoredTimer | undefined {
  try {
    return stored === undefined ? undefined : ((JSON.parse(stored) as StoredTimer | null) ?? undefined)
  } catch {
    return undefined
  }
}

function arm(turn: Turn, key: string, timer: Timer): string {
  const token = sortable(turn.engine.vault.nextVersion())
  const at = timer.at === undefined ? undefined : Math.max(0, Math.ceil(timer.at))
  if (at !== undefined) {
    if (!Number.isSafeInteger(at)) throw new RangeError(`${timer.handler} was given a time that is not a finite date.`)
    const due: DueRecord = { key, lane: timer.lane, chatId: timer.to?.chat_id }
    turn.tx.set(dueKey(at, token), JSON.stringify(due))
    turn.afterCommit(() => turn.engine.alarm.wakeBy(at))
  }
  return serialise(timer, at, token)
}

function serialise({ handler, lane, to, userId, data }: Timer, at: number | undefined, token: string): string {
  return JSON.stringify({ handler, at, lane, to, userId, data, token })
}

function dueKey(at: number, token: string): string {
  return `${duePrefix}${sortable(at)}/${token}`
}
