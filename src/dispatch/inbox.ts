import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { Entry } from "../storage/store.ts"
import { Batcher, type Fork, type Request } from "./batcher.ts"
import type { Ticket } from "./committer.ts"
import type { Term } from "./distributor.ts"
import { lanePrefix, sequenceOf, sortable, tailKey } from "./keys.ts"
import { fingerprintOf, markOf, seenKey, slotOf, windowMillis, windowSize } from "./repeats.ts"
import { makeTask, type Subject, type Task } from "./task.ts"
import type { Vault } from "./vault.ts"

/** Something that asks to be let in. */
export interface Arrival {
  readonly lane: string
  readonly subject: Subject
  /** The entry that it comes out of, which is removed in the same commit. Without one, it is checked for a repeat. */
  readonly from?: Ticket | undefined
  /** The update as JSON, if whoever brings it has that already. */
  readonly json?: string | undefined
  readonly repeatsById?: boolean | undefined
  /** It is turned away if this term of polling is over. */
  readonly term?: Term | undefined
  /** Called once it has been handled, or at once if it is a repeat. */
  readonly onDone?: (() => void) | undefined
}

export interface InboxOptions {
  readonly vault: Vault
  readonly clock: Clock.Clock
  readonly fork: Fork
  /** Other processes, with clocks of their own, add to the same lanes. */
  readonly shared: boolean
  /** Gets the tasks once they are safe, in order, even if whoever brought them has been interrupted. */
  readonly deliver: (tasks: ReadonlyArray<Task>) => void
}

/** Where work is written down before anyone is told that it has arrived. */
export class Inbox {
  readonly #options: InboxOptions
  readonly #batcher: Batcher<ReadonlyArray<Arrival>, void>
  /** The fingerprints of recent updates, when the storage would forget them anyway. */
  readonly #recent: Uint32Array | undefined
  #sequence = 0

  constructor(options: InboxOptions) {
    this.#options = options
    this.#batcher = new Batcher(options.fork, (batch) => this.#storeTogether(batch))
    this.#recent = options.vault.durable ? undefined : new Uint32Array(windowSize)
  }

  get idle(): boolean {
    return this.#batcher.idle
  }

  admit(arrivals: ReadonlyArray<Arrival>): Effect.Effect<void> {
    const recent = this.#recent
    if (recent === undefined || arrivals.some(({ from }) => from !== undefined)) return this.#batcher.submit(arrivals)
    return Effect.sync(() =>
      this.#deliver(
        arrivals,
        arrivals.map((arrival) => this.#remember(arrival, recent)),
      ),
    )
  }

  /** Keeps new entries behind one that is already stored, even if the clock has been set back. */
  continueAfter(key: string): void {
    this.#sequence = Math.max(this.#sequence, sequenceOf(key))
  }

  #remember(arrival: Arrival, recent: Uint32Array): Task | undefined {
    const update = arrival.subject.update!
    const fingerprint = fingerprintOf(
      update,
      arrival.repeatsById ? undefined : (arrival.json ?? JSON.stringify(update)),
    )
    if (recent[slotOf(update)] === fingerprint) return undefined
    recent[slotOf(update)] = fingerprint
    return makeTask(arrival.lane, arrival.subject)
  }

  #deliver(arrivals: ReadonlyArray<Arrival>, tasks: ReadonlyArray<Task | undefined>): void {
    const now = this.#options.clock.currentTimeMillisUnsafe()
    tasks.forEach((task, index) => {
      const { onDone } = arrivals[index]!
      if (task === undefined) return onDone?.()
      task.onDone = onDone
      task.arrivedAt = now
    })
    this.#options.deliver(tasks.filter((task) => task !== undefined))
  }

  #storeTogether(batch: ReadonlyArray<Request<ReadonlyArray<Arrival>, void>>): Effect.Effect<void> {
    const arrivals = batch.flatMap(({ input }) => input)
    return this.#store(arrivals).pipe(
      Effect.map((tasks) => this.#deliver(arrivals, tasks)),
      Effect.map(() => batch.forEach(({ resume }) => resume(Effect.void))),
    )
  }

  #store(arrivals: ReadonlyArray<Arrival>): Effect.Effect<ReadonlyArray<Task | undefined>> {
    const { vault, clock, shared } = this.#options
    const guards = arrivals.map(({ from, subject, repeatsById }) => from?.key ?? seenKey(subject.update!, repeatsById))
    const fences = shared ? [...new Set(arrivals.flatMap(fencesOf))] : []
    return Effect.gen({ self: this }, function* () {
      while (true) {
        const found = yield* vault.read([...guards, ...fences])
        const fenced = new Map(fences.map((key, index) => [key, found[guards.length + index]]))
        const tails = new Map<string, number>()
        const now = clock.currentTimeMillisUnsafe()
        const version = vault.nextVersion()
        const checks = new Map<string, number | undefined>()
        const marks = new Map<string, string | undefined>()
        const puts: Array<Entry> = []
        const tasks = arrivals.map((arrival, index) => {
          const { lane, subject, from, term } = arrival
          if (term !== undefined) {
            if (fenced.get(term.ticket.key)?.version !== term.ticket.version) {
              term.end()
              return undefined
            }
            checks.set(term.ticket.key, term.ticket.version)
          }
          if (from === undefined && this.#recent !== undefined) return this.#remember(arrival, this.#recent)
          const guard = guards[index]!
          const json = arrival.json ?? JSON.stringify(subject.update ?? subject.timer)
          const mark = from ? undefined : markOf(subject.update!, arrival.repeatsById ? undefined : json)
          const isRepeat = from
            ? marks.has(guard) || found[index]?.version !== from.version
            : mark === (marks.get(guard) ?? found[index]?.value)
          if (isRepeat) return undefined
          checks.set(guard, found[index]?.version)
          marks.set(guard, mark)
          // A timer is written down even in memory: its due entry goes now, and a snapshot must have one or the other.
          const last = shared ? sequenceOf(fenced.get(tailKey(lane))?.value ?? "") : 0
          this.#sequence = Math.max(this.#sequence + 1, last + 1, Math.floor(now) * 1000)
          if (shared) tails.set(tailKey(lane), this.#sequence)
          const key = lanePrefix(lane) + sortable(this.#sequence)
          const value = `{"lane":${JSON.stringify(lane)},"${subject.update ? "update" : "timer"}":${json}}`
          checks.set(key, undefined)
          puts.push({ key, value, version })
          return makeTask(lane, subject, { key, version })
        })
        if (marks.size === 0) return tasks
        const first = puts[0]?.key
        const deletes: Array<string> = []
        for (const [key, value] of marks) {
          if (value === undefined) deletes.push(key)
          else puts.push({ key, value, version, expiresAt: Math.floor(now) + windowMillis })
        }
        for (const [key, last] of tails) {
          checks.set(key, fenced.get(key)?.version)
          puts.push({ key, value: sortable(last), version, expiresAt: Math.floor(last / 1000) + maxSkew })
        }
        const batch = { checks: Array.from(checks, ([key, expected]) => ({ key, version: expected })), puts, deletes }
        if (yield* vault.commit(batch)) return tasks
        // The conflict may be with this very batch, if its answer was lost in an outage.
        if (first !== undefined && (yield* vault.read([first]))[0]?.version === version) return tasks
      }
    })
  }
}

/** Once a lane's tail has expired, any clock that is wrong by less than this gives a higher sequence number. */
const maxSkew = 3_600_000

/** The keys whose versions put one process's additions to a lane in order with the others'. */
function fencesOf({ lane, term }: Arrival): ReadonlyArray<string> {
  return term === undefined ? [tailKey(lane)] : [tailKey(lane), term.ticket.key]
}
