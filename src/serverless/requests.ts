import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import type { DistributorParts, OnRequest } from "../inbox/distributor.ts"
import type { Arrival, Inbox } from "../inbox/inbox.ts"
import { takeRetries } from "../inbox/retries.ts"
import { isUrgent, type Task, taskOf } from "../inbox/task.ts"
import { inboxPrefix, lanePrefix } from "../state/keys.ts"
import { kindOf } from "../telegram/kinds.ts"
import type { CatchUp } from "../timers/catch-up.ts"
import type { TimerScheduler } from "../timers/scheduler.ts"
import type { Client } from "../transport/client/client.ts"
import { isAlbumItem, isLeftToAnother } from "./albums.ts"
import type { LeaseParts } from "./lease.ts"
import type { LeasedLanes } from "./leased-lanes.ts"

export interface ServerlessParts extends DistributorParts, LeaseParts {
  readonly client: Client
  readonly inbox: Inbox
  readonly scheduler: TimerScheduler
  readonly catchUp: CatchUp
  /** Whether a handler may wait for the further items of an album. */
  readonly collectsAlbums: boolean
}

/** A host lets an instance run only while it has a request open. So each request also does whatever else is waiting. */
export class Requests implements OnRequest {
  readonly #parts: ServerlessParts
  readonly #lanes: LeasedLanes
  /** The tasks that the inbox has made of the updates of open requests. */
  readonly #stored = new Map<object, Task | undefined>()
  #open = 0
  #stopping = false

  constructor(parts: ServerlessParts, lanes: LeasedLanes) {
    this.#parts = parts
    this.#lanes = lanes
  }

  get open(): number {
    return this.#open
  }

  /** Gets a task that the inbox has just stored. */
  deliver(task: Task): void {
    if (this.#stored.has(task.input!)) this.#stored.set(task.input!, task)
    else this.#lanes.start(task)
  }

  handle(arrival: Arrival, holdsNext: boolean): Effect.Effect<void> {
    const { clock, collectsAlbums, fork } = this.#parts
    const lanes = this.#lanes
    const update = arrival.input.update!
    const mayBeLeft = holdsNext && collectsAlbums && isAlbumItem(update)
    const handling = Effect.gen({ self: this }, function* () {
      // Timers that were due when the update was sent go before it. Those of an update that Telegram has held back must
      // not go further, or a timeout would overtake an answer that was sent in time and is still on its way.
      const sentAt = Math.min(sentAtOf(update), clock.currentTimeMillisUnsafe())
      const dueBy = clock.currentTimeMillisUnsafe() - sentAt > heldBack ? sentAt : Infinity
      if (!mayBeLeft && !isUrgent(update)) yield* this.#moveDue(sentAt)
      const task = yield* this.#store(arrival)
      if (task && mayBeLeft && (yield* isLeftToAnother(this.#parts, task, () => lanes.runs(task)))) {
        // For when no further request comes, on a host that does not freeze.
        return fork(Effect.map(Effect.sleep(2000), () => lanes.start(task)))
      }
      if (task !== undefined) yield* lanes.finish(task)
      const others = this.#workOff(dueBy, () => this.#open > 1)
      yield* Effect.timeoutOption(others, linger)
    })
    return this.#whileOpen(handling)
  }

  runDue(millis: number): Effect.Effect<void> {
    const catchingUp = Effect.timeoutOption(this.#parts.catchUp.wait(), Math.min(millis / 4, linger))
    const running = Effect.andThen(
      catchingUp,
      this.#workOff(Infinity, () => false, 0),
    )
    return this.#whileOpen(Effect.asVoid(Effect.timeoutOption(running, millis)))
  }

  /**
   * Asks for each lane whose first entry has waited this long, since its instance may have died or frozen. A younger one
   * is still with the request that brought it. Gives the number of those lanes.
   */
  adopt(age: number, albumAge = age): Effect.Effect<number> {
    return Effect.suspend(() => {
      const { store, clock, collectsAlbums } = this.#parts
      const now = clock.currentTimeMillisUnsafe()
      const seen = new Set<string>()
      let count = 0
      const visiting = store.forEach(inboxPrefix, (entry) => {
        const prefix = entry.key.slice(0, entry.key.lastIndexOf("/") + 1)
        const task = seen.has(prefix) ? undefined : taskOf(entry)
        if (task === undefined) return
        seen.add(prefix)
        const least = collectsAlbums && isAlbumItem(task.input!.update) ? albumAge : age
        if (this.#lanes.runs(task) || (least > 0 && now - task.arrivedAt! < least)) return
        count++
        this.#lanes.start(task)
      })
      return Effect.map(visiting, () => count)
    })
  }

  /** Requests no longer wait for anything but their own updates. */
  stop(): void {
    this.#stopping = true
    this.#lanes.progress.notify()
  }

  /** The update's task. For a repeat that is the task of its first arrival, if that is still in the inbox. */
  #store(arrival: Arrival): Effect.Effect<Task | undefined> {
    const { inbox, store } = this.#parts
    const { input, lane } = arrival
    const storing = Effect.gen({ self: this }, function* () {
      this.#stored.set(input, undefined)
      yield* inbox.admit([arrival])
      let task = this.#stored.get(input)
      if (task !== undefined) return task
      yield* store.forEach(lanePrefix(lane), (entry) => {
        const waiting = taskOf(entry)
        if (waiting?.input?.update?.update_id === input.update!.update_id) task = waiting
      })
      return task
    })
    return Effect.ensuring(
      storing,
      Effect.sync(() => this.#stored.delete(input)),
    )
  }

  /** Runs what other instances have left and the timers that are due, until there are none or `isRelieved` says so. */
  #workOff(dueBy: number, isRelieved: () => boolean, age = 1000): Effect.Effect<void> {
    const lanes = this.#lanes
    const { store, inbox, dataLoss } = this.#parts
    const mayEnd = (): boolean => this.#stopping || isRelieved()
    return Effect.gen({ self: this }, function* () {
      if (this.#stopping) return
      // The last two stand in for the health check, which an idle instance does without.
      const looks = [this.adopt(age, 0), dataLoss.check(), takeRetries(store, inbox, () => {})]
      yield* Effect.all(looks, { concurrency: "unbounded", discard: true })
      while (true) {
        const moved = yield* this.#moveDue(dueBy)
        // The scheduler may be moving timers too.
        if (!inbox.idle) yield* inbox.admit([])
        if (mayEnd() || (moved === 0 && lanes.size === 0)) return
        const { size } = lanes
        yield* lanes.progress.until(() => lanes.size < size || lanes.size === 0 || mayEnd())
      }
    })
  }

  #moveDue(dueBy: number): Effect.Effect<number> {
    const room = this.#lanes.timerRoom
    return room > 0 && !this.#stopping ? this.#parts.scheduler.moveDue(dueBy, room) : Effect.succeed(0)
  }

  #whileOpen(work: Effect.Effect<void>): Effect.Effect<void> {
    const lanes = this.#lanes
    let isOpen = false
    const close = (): void => {
      if (isOpen) this.#open--
      isOpen = false
      lanes.progress.notify()
    }
    const attending = Effect.gen({ self: this }, function* () {
      this.#open++
      isOpen = true
      lanes.progress.notify()
      yield* work
      close()
      if (this.#open === 0) yield* Effect.timeoutOption(lanes.leaveUnattended(1000), 2000)
    })
    return Effect.ensuring(attending, Effect.sync(close))
  }
}

/** For how long a request stays open for other work. Its chat's next update waits at Telegram meanwhile. */
const linger = 5000

/** An update that is older than this when it arrives has waited at Telegram, and others may be waiting there still. */
const heldBack = 5000

function sentAtOf(update: Update): number {
  const { date, edit_date = date } = (update[kindOf(update)!] ?? {}) as { date?: unknown; edit_date?: unknown }
  return typeof edit_date === "number" ? edit_date * 1000 : Infinity
}
