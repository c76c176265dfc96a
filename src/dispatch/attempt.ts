import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import type { Watched } from "../transport/watchdog.ts"
import { type Step, Thrown, toEffect } from "../tree/walk.ts"
import { DeadlineExceeded } from "./errors.ts"
import { Turn } from "./turn.ts"
import type { Work } from "./work.ts"

export type Attempt<A> = { readonly turn: Turn } & (
  | { readonly ok: true; readonly value: A }
  | { readonly ok: false; readonly error: unknown }
)

/** Runs a handler in a turn of its own, under the deadline. If it fails, its changes are undone. */
export function attempt<A>(work: Work, body: (turn: Turn) => Step<A>, timeLimit = true): Effect.Effect<Attempt<A>> {
  return Effect.callback<Attempt<A>>((resume) => {
    const turn = new Turn(work)
    const run = new Run(turn, body, resume)
    if (turn.tx.closed) return
    if (timeLimit) {
      turn.timed = run
      turn.extendDeadline()
    }
    return Effect.sync(() => run.abort(new Error("The bot has stopped, or another instance has taken over.")))
  })
}

/** A handler that has been started, and its deadline. */
class Run<A> implements Watched {
  deadline = 0
  seat: Watched["seat"]
  readonly #turn: Turn
  readonly #resume: (result: Effect.Effect<Attempt<A>>) => void
  readonly #earlierChanges: number
  readonly #fiber: Fiber.Fiber<A, unknown>

  constructor(turn: Turn, body: (turn: Turn) => Step<A>, resume: (result: Effect.Effect<Attempt<A>>) => void) {
    this.#turn = turn
    this.#resume = resume
    this.#earlierChanges = turn.work.changes.log.length
    this.#fiber = Effect.runForkWith(turn.work.context)(Effect.suspend(() => toEffect(body(turn))))
    this.#fiber.addObserver((exit) => this.#exited(exit))
  }

  expire(): void {
    const { work, engine } = this.#turn
    const { deadlines, vault, settings } = engine
    // Time spent waiting for the storage is not the handler's fault, and giving up would lose the update.
    if (vault.trouble !== undefined || vault.recoveredAt > this.deadline - settings.deadline)
      return deadlines.watch(this, settings.deadline)
    // Nor is a wait for Telegram's limits, but a handler that never stops sending must still end.
    const held = Math.min(work.holdTime.millis(this.#turn.now()), maxHoldCredit) - work.holdCredit
    if (held > 0) {
      work.holdCredit += held
      return deadlines.watch(this, held)
    }
    const message = `A handler was interrupted after ${settings.deadline / 1000} s. If it needs longer, raise the deadline option.`
    this.abort(new DeadlineExceeded({ message }))
  }

  /** It does not wait for the handler to wind down: one that ignores interruption must not hold its lane. */
  abort(error: Error): void {
    this.#end({ turn: this.#turn, ok: false, error })
    this.#turn.abort(error)
    this.#fiber.interruptUnsafe()
  }

  #exited(exit: Exit.Exit<A, unknown>): void {
    const turn = this.#turn
    if (exit._tag === "Success") return this.#end({ turn, ok: true, value: exit.value })
    const failure = turn.errorOf(exit.cause) ?? {
      error: new Thrown({ message: "A handler interrupted itself.", cause: exit.cause }),
    }
    this.#end({ turn, ok: false, error: failure.error })
  }

  #end(result: Attempt<A>): void {
    const { tx, work, engine } = this.#turn
    if (tx.closed) return
    tx.closed = true
    engine.deadlines.forget(this)
    if (!result.ok) work.changes.undoTo(this.#earlierChanges)
    this.#resume(Effect.succeed(result))
  }
}

const maxHoldCredit = 300_000
