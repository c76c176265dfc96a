import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"

/** The simulator's clock and the timers set on it. */
export class Time {
  private readonly clock: Clock.Clock
  private readonly timers = new Set<() => void>()

  constructor(clock: Clock.Clock = Effect.runSync(Clock.clockWith(Effect.succeed))) {
    this.clock = clock
  }

  now(): number {
    return this.clock.currentTimeMillisUnsafe()
  }

  /** Unix time, as in a message's `date`. */
  seconds(): number {
    return Math.floor(this.now() / 1000)
  }

  /** Runs `task` later, unless the returned function is called first. */
  after(millis: number, task: () => void): () => void {
    const cancel = (): void => {
      if (this.timers.delete(cancel)) fiber.interruptUnsafe()
    }
    this.timers.add(cancel)
    const fire = Effect.sync(() => this.timers.delete(cancel) && task())
    const fiber = Effect.runFork(Effect.andThen(this.clock.sleep(Duration.millis(Math.max(1, millis))), fire))
    return cancel
  }

  cancelTimers(): void {
    for (const cancel of this.timers) cancel()
  }
}
