import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Effectable from "effect/Effectable"
import type * as Fiber from "effect/Fiber"
import { LinkedSet } from "../base/linked-set.ts"

/**
 * An effect that can also be awaited: `await` and `yield*` both work, and so does returning it from a handler.
 * Like any effect it does nothing until one of those happens.
 */
export interface Awaitable<A, E = never> extends Effect.Effect<A, E>, PromiseLike<A> {
  catch<B = never>(onRejected: (error: unknown) => B | PromiseLike<B>): Promise<A | B>
  finally(onSettled: () => void): Promise<A>
}

/** What an effect is for. Only the scope of a conversation or a background job looks at it, to record the result. */
export interface Purpose {
  readonly label: string
  /** Converts the result to JSON and back. Without it, the result is JSON. */
  readonly codec?: { encode(value: unknown): unknown; decode(json: unknown): unknown }
}

/** Runs the effects that are awaited on behalf of one piece of work, so that they share its services and its end. */
export class AwaitScope {
  /** The Effect services, span and log annotations with which awaited effects run. */
  services: Context.Context<never>
  /** How many of this scope's awaitables have not been started: a forgotten `await` shows here. */
  unstarted = 0
  #running: LinkedSet<Running> | undefined
  #started = 0
  #rejections: Map<unknown, Cause.Cause<unknown>> | undefined
  #abortedWith: Error | undefined
  #controller: AbortController | undefined

  constructor(services: Context.Context<never> = Context.empty()) {
    this.services = services
  }

  /** Makes an effect awaitable. */
  bind<A, E>(effect: Effect.Effect<A, E>, _purpose?: Purpose): Awaitable<A, E> {
    this.unstarted++
    return new Bound(effect, this)
  }

  /** Why nothing more is run, once that is so. */
  get abortedWith(): Error | undefined {
    return this.#abortedWith
  }

  /** Aborts when the scope does. It is made at its first use. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#abortedWith !== undefined) this.#controller.abort(this.#abortedWith)
    return this.#controller.signal
  }

  /** Interrupts what is being awaited and rejects whatever is awaited later: all that can stop an async function. */
  abort(reason: Error): void {
    this.#abortedWith = reason
    for (const { fiber } of this.#running?.toArray() ?? []) fiber.interruptUnsafe()
    this.#controller?.abort(reason)
  }

  /**
   * Gives a function that lists what has been awaited since now and is still under way. An async function can fail
   * before all of that has ended, as with `Promise.all`.
   *
   * @internal
   */
  awaitedFromNow(): () => ReadonlyArray<Fiber.Fiber<unknown, unknown>> {
    const earlier = this.#started
    return () => this.#running?.toArray().flatMap(({ fiber, number }) => (number > earlier ? [fiber] : [])) ?? []
  }

  /** The cause behind a rejection that this scope made, so that an error which an async function lets through stays typed. */
  causeOf(rejection: unknown): Cause.Cause<unknown> | undefined {
    return this.#rejections?.get(rejection)
  }

  promise<A, E>(effect: Effect.Effect<A, E>): Promise<A> {
    if (this.#abortedWith !== undefined) return Promise.reject(this.#abortedWith)
    return new Promise((resolve, reject) => {
      const number = ++this.#started
      const fiber = Effect.runForkWith(this.services)(effect)
      const node =
        fiber.pollUnsafe() === undefined ? (this.#running ??= new LinkedSet()).add({ fiber, number }) : undefined
      fiber.addObserver((exit) => {
        if (node !== undefined) this.#running!.remove(node)
        if (exit._tag === "Success") return resolve(exit.value)
        const rejection = this.#abortedWith ?? Cause.squash(exit.cause)
        this.remember(rejection, exit.cause)
        reject(rejection)
      })
    })
  }

  remember(rejection: unknown, cause: Cause.Cause<unknown>): void {
    const rejections = (this.#rejections ??= new Map())
    // A client's scope lives as long as the program, so only the latest rejections are kept.
    if (rejections.size >= 64) rejections.delete(rejections.keys().next().value)
    rejections.set(rejection, cause)
  }
}

interface Running {
  readonly fiber: Fiber.Fiber<unknown, unknown>
  /** Its place in the order in which the scope started them. */
  readonly number: number
}

/** The promise of an awaitable that has been awaited or given a handler. */
export function promiseOf(value: object): Promise<unknown> | undefined {
  return value instanceof Bound ? value.promise : undefined
}

class Bound<A, E> extends Effectable.Class<A, E> implements Awaitable<A, E> {
  readonly #effect: Effect.Effect<A, E>
  readonly #scope: AwaitScope
  #started = false
  #promise: Promise<A> | undefined

  constructor(effect: Effect.Effect<A, E>, scope: AwaitScope) {
    super()
    this.#effect = effect
    this.#scope = scope
  }

  get promise(): Promise<A> | undefined {
    return this.#promise
  }

  asEffect(): Effect.Effect<A, E> {
    if (!this.#started) this.#scope.unstarted--
    this.#started = true
    return this.#effect
  }

  // oxlint-disable-next-line unicorn/no-thenable
  then<B = A, C = never>(
    onFulfilled?: ((value: A) => B | PromiseLike<B>) | null,
    onRejected?: ((error: unknown) => C | PromiseLike<C>) | null,
  ): Promise<B | C> {
    // As with a promise, awaiting twice does the work once.
    return (this.#promise ??= this.#scope.promise(this.asEffect())).then(onFulfilled, onRejected)
  }

  catch<B = never>(onRejected: (error: unknown) => B | PromiseLike<B>): Promise<A | B> {
    return this.then(undefined, onRejected)
  }

  finally(onSettled: () => void): Promise<A> {
    return this.then().finally(onSettled)
  }
}
