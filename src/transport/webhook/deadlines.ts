import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"

export type Fork = (effect: Effect.Effect<void>) => Fiber.Fiber<void>

/** Timeouts of one length. They expire in the order they were set, so one sleeping fiber serves every request. */
export class Deadlines {
  readonly #pending = new Map<() => void, number>()
  readonly #millis: number
  readonly #clock: Clock.Clock
  readonly #fork: Fork
  #watcher: Fiber.Fiber<void> | undefined

  constructor(millis: number, clock: Clock.Clock, fork: Fork) {
    this.#millis = millis
    this.#clock = clock
    this.#fork = fork
  }

  get size(): number {
    return this.#pending.size
  }

  set(expire: () => void): void {
    this.#pending.set(expire, this.#clock.currentTimeMillisUnsafe() + this.#millis)
    this.#watcher ??= this.#watch(this.#millis)
  }

  /** False if it has expired or been cleared before. */
  clear(expire: () => void): boolean {
    return this.#pending.delete(expire)
  }

  expireAll(): void {
    this.#watcher?.interruptUnsafe()
    this.#expire(Infinity)
  }

  #watch(wait: number): Fiber.Fiber<void> {
    return this.#fork(Effect.map(Effect.sleep(wait), () => this.#expire(this.#clock.currentTimeMillisUnsafe())))
  }

  #expire(now: number): void {
    for (const [expire, deadline] of this.#pending) {
      if (deadline > now) {
        this.#watcher = this.#watch(deadline - now)
        return
      }
      this.#pending.delete(expire)
      expire()
    }
    this.#watcher = undefined
  }
}
