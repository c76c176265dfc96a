import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { Condition } from "../base/condition.ts"
import type { Arrival, Inbox } from "../inbox/inbox.ts"
import type { BotStore } from "../state/bot-store.ts"
import { currentLane } from "../state/chat-migration.ts"
import { duePrefix, endOf } from "../state/keys.ts"
import type { Entry } from "../storage/store.ts"
import type { CatchUp } from "./catch-up.ts"
import type { DueRecord } from "./timer.ts"

export interface SchedulerOptions {
  readonly store: BotStore
  readonly inbox: Inbox
  readonly clock: Clock.Clock
  /** Ends once the bot can take timers, and says how many. */
  readonly room: Effect.Effect<number>
  readonly catchUp: CatchUp
  /** The longest sleep, for when other processes set timers too. */
  readonly lookEvery: number
}

/** Moves timers into the inbox as they come due. It knows only the earliest, so any number of them costs nothing. */
export class TimerScheduler {
  readonly #options: SchedulerOptions
  readonly #changed = new Condition()
  #next = Infinity
  #asleep = false

  constructor(options: SchedulerOptions) {
    this.#options = options
  }

  /** Whether every timer that is due by now has been moved. */
  get idle(): boolean {
    return this.#asleep && this.#next > this.#options.clock.currentTimeMillisUnsafe()
  }

  wakeBy(at: number): void {
    if (at >= this.#next) return
    this.#next = at
    this.#changed.notify()
  }

  readonly run: Effect.Effect<never> = Effect.gen({ self: this }, function* () {
    const { room } = this.#options
    while (true) {
      const limit = yield* room
      // Reset before the scan, so that a timer which commits during it is not missed.
      this.#next = Infinity
      const due = yield* this.#findDue(Infinity, limit)
      if (due.length === 0) yield* this.#sleep()
      else yield* Effect.andThen(this.#catchUpFor(due), this.#admit(due))
    }
  })

  /** Moves timers that are due, and were by the time `dueBy`, without waiting for anything. Gives their number. */
  moveDue(dueBy: number, limit: number): Effect.Effect<number> {
    return Effect.flatMap(this.#findDue(dueBy, limit), (due) =>
      due.length === 0 ? Effect.succeed(0) : Effect.as(this.#admit(due), due.length),
    )
  }

  /** It also notes when the next one is due. */
  #findDue(dueBy: number, limit: number): Effect.Effect<ReadonlyArray<Entry>> {
    const { store, clock, catchUp } = this.#options
    return Effect.map(store.scan({ from: duePrefix, to: endOf(duePrefix), limit: Math.min(limit, 200) }), (entries) => {
      if (entries.length === 0) catchUp.skip()
      const until = Math.min(dueBy, clock.currentTimeMillisUnsafe())
      const due = entries.filter((entry) => dueTimeOf(entry.key) <= until)
      const next = entries[due.length]
      if (next !== undefined) this.wakeBy(dueTimeOf(next.key))
      return due
    })
  }

  #catchUpFor(due: ReadonlyArray<Entry>): Effect.Effect<void> {
    const timeout = due.findLast((entry) => dueRecordOf(entry).isTimeout)
    return this.#options.catchUp.wait(timeout && dueTimeOf(timeout.key))
  }

  #admit(due: ReadonlyArray<Entry>): Effect.Effect<void> {
    const { store, inbox } = this.#options
    const arrivals = Effect.forEach(due, (entry) => arrivalOf(store, entry), { concurrency: "unbounded" })
    return Effect.flatMap(arrivals, (found) => inbox.admit(found))
  }

  #sleep(): Effect.Effect<void> {
    const { clock, lookEvery } = this.#options
    const planned = this.#next
    // Timeouts count elapsed time, so a long one is cut short to notice a clock that has been set or a suspended host.
    const span = Math.min(
      planned - clock.currentTimeMillisUnsafe(),
      planned === Infinity ? Infinity : 3_600_000,
      lookEvery,
    )
    this.#asleep = true
    const earlier = this.#changed.until(() => this.#next < planned)
    return Effect.map(span === Infinity ? earlier : Effect.raceFirst(earlier, Effect.sleep(Math.max(0, span))), () => {
      this.#asleep = false
    })
  }
}

/** The time that a key in the index of due times stands for. */
export function dueTimeOf(key: string): number {
  return Number.parseInt(key.slice(duePrefix.length, key.lastIndexOf("/")), 36) || 0
}

const arrivalOf = Effect.fnUntraced(function* (store: BotStore, entry: Entry): Effect.fn.Return<Arrival> {
  const { key, lane, chatId } = dueRecordOf(entry)

  return {
    lane: yield* currentLane(store, lane, chatId),
    input: { timer: { key, token: entry.key.slice(entry.key.lastIndexOf("/") + 1) } },
    from: { key: entry.key, version: entry.version },
  }
})

/** A damaged entry is made to point at no timer, and so is cleared away like that of a cancelled one. */
function dueRecordOf(entry: Entry): DueRecord {
  try {
    const record = JSON.parse(entry.value) as DueRecord
    if (typeof record.key === "string" && typeof record.lane === "string") return record
  } catch {}
  return { key: entry.key, lane: "~damaged" }
}
