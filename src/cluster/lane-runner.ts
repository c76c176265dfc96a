import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import { Condition } from "../dispatch/condition.ts"
import type { Engine } from "../dispatch/engine.ts"
import { endOf, lanePrefix } from "../dispatch/keys.ts"
import { reach } from "../dispatch/local-distributor.ts"
import { type Ending, perform } from "../dispatch/perform.ts"
import { countStart } from "../dispatch/replay.ts"
import { setAsideDamaged } from "../dispatch/set-aside.ts"
import { type Task, taskOf } from "../dispatch/task.ts"
import { fence } from "./fence.ts"
import type { Shift } from "./post.ts"

/** Works through the lanes that this process is given, reading each from the inbox. */
export class LaneRunner {
  readonly #engine: Engine
  readonly #onHandled: (count: number) => void
  /** Ends each shift that is under way. */
  readonly #shifts = new Set<(more: boolean) => void>()
  readonly #progress = new Condition()
  /** The keys of the entries that a running task has taken on. */
  readonly #absorbed = new WeakMap<Task, Set<string>>()
  readonly #trials = Semaphore.makeUnsafe(1)
  #stopping = false

  constructor(engine: Engine, onHandled: (count: number) => void) {
    this.#engine = engine
    this.#onHandled = onHandled
  }

  /** Handles the front of a lane. True if the lane may have more to do. */
  readonly work = (shift: Shift): Promise<boolean> =>
    new Promise((resolve) => {
      if (this.#stopping) return resolve(true)
      this.#shifts.add(resolve)
      const end = (more: boolean): void => {
        this.#shifts.delete(resolve)
        resolve(more)
        this.#progress.notify()
      }
      // After a defect the lane is left to the sweep, so that it does not go round at full speed.
      const running = this.#run(shift)
      this.#engine.fork(
        Effect.asVoid(Effect.onExit(running, (exit) => Effect.sync(() => end(exit._tag === "Success" && exit.value)))),
      )
    })

  take(running: Task, matches: (update: Update) => boolean): Effect.Effect<ReadonlyArray<Task>> {
    if (running.ticket === undefined) return Effect.succeed([])
    const absorbed = this.#absorbed.get(running) ?? new Set()
    this.#absorbed.set(running, absorbed)
    const range = { from: `${running.ticket.key} `, to: endOf(lanePrefix(running.lane)), limit: reach }
    return Effect.map(this.#engine.vault.scan(range), (entries) => {
      const waiting = entries.flatMap((entry) => (absorbed.has(entry.key) ? [] : (taskOf(entry) ?? [])))
      // Two long keys can share a prefix in the inbox.
      const taken = waiting.filter(
        ({ lane, subject }) => lane === running.lane && subject?.update !== undefined && matches(subject.update),
      )
      for (const { ticket } of taken) absorbed.add(ticket!.key)
      return taken
    })
  }

  /** Lets each running task finish and starts no other. */
  readonly drain: Effect.Effect<void> = Effect.suspend(() => {
    this.#stopping = true
    return this.#progress.until(() => this.#shifts.size === 0)
  })

  /** Gives up the lanes at once, and says how many there were. */
  halt(): number {
    this.#stopping = true
    const { size } = this.#shifts
    for (const end of this.#shifts) end(true)
    this.#shifts.clear()
    return size
  }

  #run(shift: Shift): Effect.Effect<boolean> {
    return Effect.gen({ self: this }, function* () {
      const engine = this.#engine
      const entries = yield* engine.vault.scan({ from: shift.name, to: endOf(shift.name), limit: turnLength })
      const gone = new Set<string>()
      for (const entry of entries) {
        if (gone.has(entry.key)) continue
        if (!this.#mayStart(shift)) return true
        const task = taskOf(entry)
        if (task === undefined) yield* setAsideDamaged(engine, entry)
        // Someone else has been at this lane, so the rest of what was read may be done as well.
        else if ((yield* this.#attempt(task, shift, entry === entries[0])) === "stale") return true
        const absorbed = task && this.#absorbed.get(task)
        for (const key of absorbed ?? []) gone.add(key)
        this.#onHandled(1 + (absorbed?.size ?? 0))
      }
      return entries.length === turnLength
    })
  }

  // As in replay.ts: the first task of a stalled lane may be what killed its instance, so its start is written down.
  // One that has been written down before is a suspect, and runs beside no other suspect.
  #attempt(task: Task, shift: Shift, isFirst: boolean): Effect.Effect<Ending> {
    const { starts } = task
    if (starts === 0 && !(shift.stalled && isFirst)) return perform(this.#engine, task, fence)
    const counted = Effect.gen({ self: this }, function* (): Effect.fn.Return<Ending> {
      if (this.#mayStart(shift)) yield* countStart(this.#engine, [task])
      return task.starts === starts ? "stale" : yield* perform(this.#engine, task, fence)
    })
    return starts === 0 ? counted : this.#trials.withPermit(counted)
  }

  #mayStart(shift: Shift): boolean {
    return !this.#stopping && shift.isHeld()
  }
}

/** After this many tasks a lane goes to the back of the queue, so that a flooding chat takes turns with the others. */
const turnLength = 16
