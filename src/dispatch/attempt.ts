import * as Effect from "effect/Effect"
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
    const { deadlines, vault, settings } = work.engine
    const turn = new Turn(work)
    const undo = turn.savepoint()
    const end = (result: Attempt<A>): void => {
      if (turn.tx.closed) return
      turn.tx.closed = true
      deadlines.forget(timed)
      if (!result.ok) undo()
      resume(Effect.succeed(result))
    }
    // It does not wait for the handler to wind down: one that ignores interruption must not hold its lane.
    const abort = (error: Error): void => {
      end({ turn, ok: false, error })
      turn.abort(error)
      fiber.interruptUnsafe()
    }
    const timed: Watched = {
      deadline: 0,
      expire: () => {
        // Time spent waiting for the storage is not the handler's fault, and giving up would lose the update.
        if (vault.trouble !== undefined || vault.recoveredAt > timed.deadline - settings.deadline)
          return deadlines.watch(timed, settings.deadline)
        // Nor is a wait for Telegram's limits, but a handler that never stops sending must still end.
        const held = Math.min(work.holdTime.millis(turn.now()), maxHoldCredit) - work.holdCredit
        if (held > 0) {
          work.holdCredit += held
          return deadlines.watch(timed, held)
        }
        const message = `A handler was interrupted after ${settings.deadline / 1000} s. If it needs longer, raise the deadline option.`
        abort(new DeadlineExceeded({ message }))
      },
    }
    const fiber = Effect.runForkWith(work.context)(Effect.suspend(() => toEffect(body(turn))))
    fiber.addObserver((exit) => {
      if (exit._tag === "Success") return end({ turn, ok: true, value: exit.value })
      const failure = turn.errorOf(exit.cause) ?? {
        error: new Thrown({ message: "A handler interrupted itself.", cause: exit.cause }),
      }
      end({ turn, ok: false, error: failure.error })
    })
    if (turn.tx.closed) return
    if (timeLimit) {
      deadlines.watch(timed, settings.deadline)
      turn.extendDeadline = () => (turn.tx.closed ? undefined : deadlines.watch(timed, settings.deadline))
    }
    return Effect.sync(() => abort(new Error("The bot has stopped, or another instance has taken over.")))
  })
}

const maxHoldCredit = 300_000
