import * as Effect from "effect/Effect"
import { Condition } from "../dispatch/condition.ts"
import type { Engine } from "../dispatch/engine.ts"

/** Tells those who wait for an update when it has been handled, on whichever instance: its inbox entry is gone then. */
export class Waiters {
  readonly #engine: Engine
  readonly #waiting = new Map<string, () => void>()
  readonly #progress = new Condition()
  #looking = false

  constructor(engine: Engine) {
    this.#engine = engine
  }

  add(key: string, onDone: () => void): void {
    this.#waiting.set(key, onDone)
    if (this.#looking) return
    this.#looking = true
    this.#engine.fork(this.#look)
  }

  readonly none: Effect.Effect<void> = this.#progress.until(() => this.#waiting.size === 0)

  readonly #look: Effect.Effect<void> = Effect.gen({ self: this }, function* () {
    while (this.#waiting.size > 0) {
      yield* Effect.sleep(20 + this.#waiting.size / 10)
      const waiting = [...this.#waiting]
      const found = yield* this.#engine.vault.read(waiting.map(([key]) => key))
      waiting.forEach(([key, onDone], index) => {
        if (found[index] !== undefined) return
        this.#waiting.delete(key)
        onDone()
      })
    }
    this.#looking = false
    this.#progress.notify()
  })
}
