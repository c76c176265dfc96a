import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import type { BotStore } from "../state/bot-store.ts"
import type { CommitGuard } from "../state/committer.ts"
import { sequenceOf } from "../state/keys.ts"
import type { Entry } from "../storage/store.ts"

/** Something to handle: an update, or a timer that has come due. */
export interface TaskInput {
  readonly update?: Update | undefined
  /** `record` is the timer itself, for the retry of a run that failed: by then the stored one is gone or has moved on. */
  readonly timer?: { readonly key: string; readonly token: string; readonly record?: object | undefined } | undefined
  /** For the retry of a failed update: whether each tree has had it, and committed. Those do not get it again. */
  readonly doneBy?: ReadonlyArray<boolean> | undefined
  /** It was set aside once, and this is its second chance. */
  readonly secondChance?: true | undefined
  /** Something that could not be handled and is only to be reported. It is never stored. */
  readonly error?: unknown
}

/** An update or a timer on its way through a lane. */
export class Task {
  readonly lane: string
  /** Unset while a long backlog waits in the inbox alone; the guard then says where to read it. */
  input: TaskInput | undefined
  /** Unset when the storage keeps no inbox. */
  guard: CommitGuard | undefined
  /** How often it has been started again after a crash. */
  starts = 0
  /** It was first in its lane at a crash, so its next start is counted. */
  interrupted = false
  /** The length of its JSON while that is in memory. */
  size = 0
  readonly isTimer: boolean
  /** It starts even when the bot is at its limit. */
  readonly urgent: boolean
  /** When it got into the inbox. */
  arrivedAt: number | undefined
  onDone: (() => void) | undefined
  /** Later tasks of the lane that were taken out of it to be handled, and committed, with this one. */
  merged: Array<Task> | undefined
  /** The task behind it in its lane. */
  next: Task | undefined

  constructor(lane: string, input: TaskInput, guard?: CommitGuard) {
    this.lane = lane
    this.input = input
    this.guard = guard
    this.isTimer = input.timer !== undefined
    this.urgent = input.update !== undefined && isUrgent(input.update)
  }
}

/** The value of an inbox entry. */
export interface InboxRecord extends Omit<TaskInput, "error"> {
  readonly lane: string
  readonly starts?: number | undefined
}

/** Telegram cancels a payment that is not confirmed within 10 s, so these wait for nothing. */
export function isUrgent(update: Update): boolean {
  return update.pre_checkout_query !== undefined || update.shipping_query !== undefined
}

/** Whether the update says that money has moved. */
export function isPayment({ message, purchased_paid_media, subscription }: Update): boolean {
  return (
    (message?.successful_payment ?? message?.refunded_payment ?? purchased_paid_media ?? subscription) !== undefined
  )
}

/** Telegram's own updates stay far below this. Much deeper ones overflow the stack when they are written as JSON. */
export const maxDepth = 200

/** `json` is the value's text, or one that contains it, if it could be written. */
export function isTooDeep(value: unknown, json: string | undefined): boolean {
  return (json?.length ?? Infinity) > 2 * maxDepth && isDeeperThan(value, maxDepth)
}

function isDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return false
  if (depth === 0) return true
  for (const key in value) if (isDeeperThan(value[key as keyof object], depth - 1)) return true
  return false
}

/** The task of an inbox entry; nothing if the entry has been damaged. */
export function taskOf({ key, value, version }: Entry): Task | undefined {
  try {
    const { lane, update, timer, doneBy, secondChance, starts = 0 } = JSON.parse(value) as InboxRecord
    if (typeof lane !== "string" || (update ?? timer) === undefined || isTooDeep(update, value)) return undefined
    if (timer !== undefined && !isWholeTimer(timer)) return undefined
    const task = new Task(lane, { update, timer, doneBy, secondChance }, { key, version })
    task.size = value.length
    task.starts = starts
    task.arrivedAt = sequenceOf(key) / 1000
    return task
  } catch {
    return undefined
  }
}

/** One that is not would fail before any handler ran, and so never leave its lane. */
function isWholeTimer({ key, token, record }: NonNullable<TaskInput["timer"]>): boolean {
  const { handler, lane } = (record ?? { handler: "", lane: "" }) as Record<string, unknown>
  return [key, token, handler, lane].every((field) => typeof field === "string")
}

/** Reads back what a task in a long backlog is about. */
export function loadInput(store: BotStore, task: Task): Effect.Effect<TaskInput | undefined> {
  return Effect.map(store.read([task.guard!.key]), ([entry]) => (task.input = entry && taskOf(entry)?.input))
}
