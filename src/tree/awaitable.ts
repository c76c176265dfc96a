import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Effectable from "effect/Effectable"
import type * as Fiber from "effect/Fiber"
import { Roster } from "./roster.ts"

/**
 * An effect that can also be awaited: `await` and `yield*` both work, and so does returning it from a handler.
 * Like any effect it does nothing until one of those happens.
 */
export interface Awaitable<A, E = never> extends Effect.Effect<A, E>, PromiseLike<A> {
  catch<B = never>(onRejected: (error: unknown) => B | PromiseLike<B>): Promise<A | B>
  finally(onSettled: () => void): Promise<A>
}

/** Runs the effects that are awaited on behalf of one piece of work, so that they share its services and its end. */
export class Runner {
  context: Context.Context<never>
  /** How many of this runner's awaitables have not been started: a forgotten `await` shows here. */
  unstarted = 0
  #fibers: Roster<Fiber.Fiber<unknown, unknown>> | undefined
  #rejections: Map<unknown, Cause.Cause<unknown>> | undefined
  #abortedWith: Error | undefined

  constructor(context: Context.Context<never> = Context.empty()) {
    this.context = context
  }

  /** Makes an effect awaitable. */
  bind<A, E>(effect: Effect.Effect<A, E>): Awaitable<A, E> {
    this.unstarted++
    return new Bound(effect, this)
  }

  /** Why nothing more is run, once that is so. */
  get abortedWith(): Error | undefined {
    return this.#abortedWith
  }

  /** Interrupts what is being awaited and rejects whatever is awaited later: all that can stop an async function. */
  abort(reason: Error): void {
    this.#abortedWith = reason
    for (const fiber of this.#fibers?.toArray() ?? []) fiber.interruptUnsafe()
  }

  /** The cause behind a rejection that this runner made, so that an error which an async function lets through stays typed. */
  causeOf(rejection: unknown): Cause.Cause<unknown> | undefined {
    return this.#rejections?.get(rejection)
  }

  promise<A, E>(effect: Effect.Effect<A, E>): Promise<A> {
    if (this.#abortedWith !== undefined) return Promise.reject(this.#abortedWith)
    return new Promise((resolve, reject) => {
      const fiber = Effect.runForkWith(this.context)(effect)
      const seat = fiber.pollUnsafe() === undefined ? (this.#fibers ??= new Roster()).add(fiber) : undefined
      fiber.addObserver((exit) => {
        if (seat !== undefined) this.#fibers!.remove(seat)
        if (exit._tag === "Success") return resolve(exit.value)
        const rejection = this.#abortedWith ?? Cause.squash(exit.cause)
        this.remember(rejection, exit.cause)
        reject(rejection)
      })
    })
  }

  remember(rejection: unknown, cause: Cause.Cause<unknown>): void {
    const rejections = (this.#rejections ??= new Map())
    // A client's runner lives as long as the program, so only the latest rejections are kept.
    if (rejections.size >= 64) rejections.delete(rejections.keys().next().value)
    rejections.set(rejection, cause)
  }
}

/** The promise of an awaitable that has been awaited or given a handler. */
export function promiseOf(value: object): Promise<unknown> | undefined {
  return value instanceof Bound ? value.promise : undefined
}

class Bound<A, E> extends Effectable.Class<A, E> implements Awaitable<A, E> {
  readonly #effect: Effect.Effect<A, E>
  readonly #runner: Runner
  #started = false
  #promise: Promise<A> | undefined

  constructor(effect: Effect.Effect<A, E>, runner: Runner) {
    super()
    this.#effect = effect
    this.#runner = runner
  }

  get promise(): Promise<A> | undefined {
    return this.#promise
  }

  asEffect(): Effect.Effect<A, E> {
    if (!this.#started) this.#runner.unstarted--
    this.#started = true
    return this.#effect
  }

  // oxlint-disable-next-line unicorn/no-thenable
  then<B = A, C = never>(
    onFulfilled?: ((value: A) => B | PromiseLike<B>) | null,
    onRejected?: ((error: unknown) => C | PromiseLike<C>) | null,
  ): Promise<B | C> {
    // As with a promise, awaiting twice does the work once.
    return (this.#promise ??= this.#runner.promise(this.asEffect())).then(onFulfilled, onRejected)
  }

  catch<B = never>(onRejected: (error: unknown) => B | PromiseLike<B>): Promise<A | B> {
    return this.then(undefined, onRejected)
  }

  finally(onSettled: () => void): Promise<A> {
    return this.then().finally(onSettled)
  }
}
