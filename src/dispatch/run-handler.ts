import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import { monotonicMillis } from "../base/monotonic.ts"
import type { Watched } from "../base/watchdog.ts"
import { type MaybeEffect, Thrown, toEffect } from "../tree/context.ts"
import { DeadlineExceeded } from "./errors.ts"
import { HandlerRun } from "./handler-run.ts"
import type { TaskRun } from "./task-run.ts"

export type HandlerResult<A> = { readonly ctx: HandlerRun } & (
  | { readonly ok: true; readonly value: A }
  | { readonly ok: false; readonly error: unknown }
)

/** Runs a handler with a context of its own, under the bot's deadline or one in milliseconds. If it fails, its changes are undone. */
export function runHandler<A>(
  run: TaskRun,
  body: (ctx: HandlerRun) => MaybeEffect<A>,
  timeLimit: boolean | number = true,
): Effect.Effect<HandlerResult<A>> {
  return Effect.callback<HandlerResult<A>>((resume) => {
    const ctx = new HandlerRun(run)
    if (typeof timeLimit === "number") ctx.timeLimit = timeLimit
    const running = new RunningHandler(ctx, body, resume)
    if (ctx.tx.closed) return
    if (timeLimit !== false) {
      ctx.timed = running
      ctx.extendDeadline()
    }
    return Effect.sync(() => running.abort(new Error("The bot has stopped, or another instance has taken over.")))
  })
}

/** A handler that has been started, and its deadline. */
class RunningHandler<A> implements Watched {
  deadline = 0
  node: Watched["node"]
  readonly #ctx: HandlerRun
  readonly #resume: (result: Effect.Effect<HandlerResult<A>>) => void
  readonly #earlierChanges: number
  readonly #fiber: Fiber.Fiber<A, unknown>

  constructor(
    ctx: HandlerRun,
    body: (ctx: HandlerRun) => MaybeEffect<A>,
    resume: (result: Effect.Effect<HandlerResult<A>>) => void,
  ) {
    this.#ctx = ctx
    this.#resume = resume
    this.#earlierChanges = ctx.task.changes.log.length
    this.#fiber = Effect.runForkWith(ctx.task.services)(Effect.suspend(() => toEffect(body(ctx))))
    this.#fiber.addObserver((exit) => this.#exited(exit))
  }

  expire(): void {
    const { bot, task } = this.#ctx
    const { outage } = bot.client
    if (outage?.isSilent !== true || outage.trouble !== undefined) return this.#extendOrAbort()
    // The handler may be waiting in an outage that nobody has noticed yet.
    const { deadline } = this
    task.dispatcher.deadlines.forget(this)
    const decide = (): void => {
      if (!this.#ctx.tx.closed && this.deadline === deadline) this.#extendOrAbort()
    }
    bot.fork(Effect.map(outage.confirm(), decide))
  }

  #extendOrAbort(): void {
    const run = this.#ctx.task
    const { deadlines } = run.dispatcher
    const { bot } = run
    const { clock } = bot
    const { timeLimit } = this.#ctx
    // Time spent waiting for the storage or for Telegram is not the handler's fault.
    if (bot.hadOutageSince(this.deadline - timeLimit)) return deadlines.watch(this, timeLimit)
    const afterProgress = run.progressAt + timeLimit - monotonicMillis(clock)
    if (afterProgress > 0) return deadlines.watch(this, afterProgress)
    // Nor is a wait for Telegram's limits, but a handler that never stops sending must still end.
    const held = Math.min(run.holdTime.millis(clock), maxHoldCredit) - run.holdCredit
    if (held > 0) {
      run.holdCredit += held
      return deadlines.watch(this, held)
    }
    const message = `A handler was interrupted after ${timeLimit / 1000} s. If it needs longer, raise the deadline option.`
    this.abort(new DeadlineExceeded({ message }))
  }

  /** It does not wait for the handler to wind down: one that ignores interruption must not hold its lane. */
  abort(error: Error): void {
    this.#end({ ctx: this.#ctx, ok: false, error })
    this.#ctx.abort(error)
    this.#fiber.interruptUnsafe()
  }

  #exited(exit: Exit.Exit<A, unknown>): void {
    const ctx = this.#ctx
    if (exit._tag === "Success") return this.#end({ ctx, ok: true, value: exit.value })
    const failure = ctx.errorOf(exit.cause) ?? {
      error: new Thrown({ message: "A handler interrupted itself.", cause: exit.cause }),
    }
    this.#end({ ctx, ok: false, error: failure.error })
  }

  #end(result: HandlerResult<A>): void {
    const { tx, task: run } = this.#ctx
    if (tx.closed) return
    this.#ctx.close()
    run.dispatcher.deadlines.forget(this)
    if (!result.ok) run.changes.undoTo(this.#earlierChanges)
    this.#resume(Effect.succeed(result))
  }
}

const maxHoldCredit = 300_000
