import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import type { Fork } from "../base/batcher.ts"
import type { BotStore } from "../state/bot-store.ts"
import { currentLane } from "../state/chat-migration.ts"
import { failedPrefix, segment, sortable } from "../state/keys.ts"
import type { Transaction } from "../state/transaction.ts"
import type { Entry } from "../storage/store.ts"
import type { Arrival, Inbox } from "./inbox.ts"
import { type InboxRecord, isPayment } from "./task.ts"

/** An update or a job whose handler failed. Its changes were undone. */
export interface FailedEntry {
  readonly id: string
  /** When it failed. */
  readonly at: Date
  /** `name` is the error's tag or class. The token is taken out of the texts. */
  readonly error: { readonly name: string; readonly message: string; readonly stack?: string | undefined }
  /** Missing for a job. For an album, it is the first item, and a retry brings the others too. */
  readonly update: Update | undefined
  /** Such as `job "reminder"`. Missing for an update. */
  readonly job: string | undefined
  readonly chatId: number | undefined
  readonly userId: number | undefined
}

/** The value of an entry under `failed/`. */
export interface FailedRecord extends InboxRecord, Omit<FailedEntry, "id" | "at" | "update"> {
  readonly at: number
  /** The updates that were handled together with this one. */
  readonly merged?: ReadonlyArray<Update> | undefined
}

export interface FailedLimits {
  readonly millis: number
  readonly max: number
}

/** Keeps failed work in the store, so that it can be looked at and run again. */
export class FailedWork {
  readonly #store: BotStore
  readonly #inbox: Inbox
  readonly #fork: Fork
  readonly #limits: FailedLimits | undefined
  /** How many more entries this process may keep before it counts them again. */
  #room = 0
  #trimming = false

  /** Without `limits`, nothing new is kept. */
  constructor(
    parts: { readonly store: BotStore; readonly inbox: Inbox; readonly fork: Fork },
    limits: FailedLimits | undefined,
  ) {
    this.#store = parts.store
    this.#inbox = parts.inbox
    this.#fork = parts.fork
    this.#limits = limits
  }

  /** A key that sorts by time. */
  newKey(now: number): string {
    return `${failedPrefix}${sortable(Math.floor(now)).slice(-9)}${sortable(this.#store.nextVersion()).slice(-7)}`
  }

  /** Adds the record to a task's commit, so that the task leaves the inbox and is kept in one step. */
  keep(tx: Transaction, key: string, record: FailedRecord): void {
    if (this.#limits === undefined) return
    const { millis } = this.#limits
    const lasts = millis === Infinity || (record.update !== undefined && isPayment(record.update))
    tx.setEvenOnFailure(key, JSON.stringify(record), lasts ? undefined : Math.floor(record.at + millis))
  }

  /** Called once an entry has been committed. */
  kept(): void {
    if (this.#limits === undefined || --this.#room >= 0 || this.#trimming) return
    this.#trimming = true
    this.#fork(this.#trim(this.#limits.max))
  }

  list(): Effect.Effect<ReadonlyArray<FailedEntry>> {
    return Effect.suspend(() => {
      const entries: Array<FailedEntry> = []
      const visit = (entry: Entry): void => {
        const record = failedRecordOf(entry)
        if (record === undefined) return
        const { at, error, update, job, chatId, userId } = record
        entries.push({ id: entry.key.slice(failedPrefix.length), at: new Date(at), error, update, job, chatId, userId })
      }
      return Effect.as(this.#store.forEach(failedPrefix, visit), entries)
    })
  }

  /** Puts it back at the end of its lane. False if there is none by that id. */
  retry(id: string): Effect.Effect<boolean> {
    return Effect.gen({ self: this }, function* () {
      const key = failedKeyOf(id)
      const [entry] = yield* this.#store.read([key])
      const arrivals = entry === undefined ? [] : yield* arrivalsOf(this.#store, { ...entry, key })
      if (arrivals.length === 0) return false
      yield* this.#inbox.admit(arrivals)
      return true
    })
  }

  discard(id: string): Effect.Effect<boolean> {
    return Effect.suspend(() => this.#store.remove(failedKeyOf(id)))
  }

  /** Removes the oldest entries but payments. It makes room for a tenth more, so that it has to count only rarely. */
  #trim(max: number): Effect.Effect<void> {
    return Effect.gen({ self: this }, function* () {
      while (this.#room < 0) {
        this.#room = 0
        const keys: Array<string> = []
        yield* this.#store.forEach(failedPrefix, (entry) => {
          const update = failedRecordOf(entry)?.update
          if (update === undefined || !isPayment(update)) keys.push(entry.key)
        })
        const deletes = keys.length > max ? keys.slice(0, keys.length - max + Math.floor(max / 10)) : []
        // Other processes fill the same room, so none may count on more than a tenth of the cap.
        this.#room += Math.min(max - keys.length + deletes.length, Math.ceil(max / 10))
        if (deletes.length === 0) continue
        yield* this.#store.commit({ checks: [], puts: [], deletes })
        yield* Effect.logWarning(
          `Over ${max} failed updates and jobs were kept, so the oldest ${deletes.length} were removed. Retry or discard them with bot.failed, or raise keepFailed.max.`,
        )
      }
      this.#trimming = false
    })
  }
}

/** What moves a kept entry back to the end of its lane. Nothing if the entry has been damaged. */
export function arrivalsOf(store: BotStore, entry: Entry): Effect.Effect<ReadonlyArray<Arrival>> {
  const record = failedRecordOf(entry)
  if (record === undefined) return Effect.succeed([])
  const { update, timer, doneBy, merged = [], chatId } = record
  const from = { key: entry.key, version: entry.version }
  const inputs = [{ update, timer, doneBy }, ...merged.map((other) => ({ update: other, doneBy }))]
  return Effect.map(currentLane(store, record.lane, chatId), (lane) => inputs.map((input) => ({ lane, input, from })))
}

/** Nothing if the entry has been damaged. */
export function failedRecordOf({ value }: Pick<Entry, "value">): FailedRecord | undefined {
  try {
    const record = JSON.parse(value) as FailedRecord
    return typeof record.lane === "string" && (record.update ?? record.timer) !== undefined ? record : undefined
  } catch {
    return undefined
  }
}

function failedKeyOf(id: string): string {
  if (typeof id !== "string") throw new TypeError("Give the `id` of an entry from bot.failed.list().")
  return failedPrefix + segment(id.trim())
}
