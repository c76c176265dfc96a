import * as Effect from "effect/Effect"
import { heapLimit } from "../base/heap.ts"

/**
 * Bounds the size of the large values that running handlers hold. Each has a decoded copy of its own, several times
 * the size of the text, so hundreds that read one at once would fill the heap.
 */
export class ReadBudget {
  readonly #tiers: Array<Tier> = []

  /** Values are counted apart by their rank, which goes up by one each time their size has grown fourfold. */
  tier(rank: number): Tier {
    return (this.#tiers[rank] ??= new Tier())
  }
}

/** What one handler, or one timer, holds of a budget. */
export class ReadShare {
  readonly #budget: ReadBudget
  readonly #held: Array<readonly [Tier, number]> = []
  /** The highest rank that it holds. It waits only for a higher one, so no two can wait for each other. */
  #rank: number
  #closed = false

  /** One that is `urgent` is counted, but never waits. */
  constructor(budget: ReadBudget, urgent = false) {
    this.#budget = budget
    this.#rank = urgent ? Infinity : -1
  }

  /** See `ReadLimiter`. */
  reserve(size: number): Effect.Effect<void> | undefined {
    const rank = Math.floor(Math.log2(size / largeValue) / 2)
    const tier = this.#budget.tier(rank)
    const onTaken = (): void => {
      if (this.#closed) return tier.release(size)
      this.#held.push([tier, size])
      this.#rank = Math.max(this.#rank, rank)
    }
    if (rank <= this.#rank) tier.take(size)
    else if (!tier.tryTake(size)) return tier.wait(size, onTaken)
    onTaken()
    return undefined
  }

  close(): void {
    this.#closed = true
    for (const [tier, size] of this.#held.splice(0)) tier.release(size)
  }
}

class Tier {
  readonly #waiting = new Set<{ readonly size: number; readonly grant: () => void }>()
  #used = 0

  /** Takes a share if there is room. A value that is larger than the whole tier fits when nothing else is held. */
  tryTake(size: number): boolean {
    if (this.#waiting.size > 0 || !this.#fits(size)) return false
    this.take(size)
    return true
  }

  /** Takes a share whatever is left. */
  take(size: number): void {
    this.#used += size
  }

  /** Waits for a share. `onTaken` is called as it is granted, so that an interruption cannot lose it. */
  wait(size: number, onTaken: () => void): Effect.Effect<void> {
    return Effect.callback<void>((resume) => {
      const waiter = { size, grant: () => (onTaken(), resume(Effect.void)) }
      this.#waiting.add(waiter)
      this.release(0)
      return Effect.sync(() => void this.#waiting.delete(waiter))
    })
  }

  release(size: number): void {
    this.#used -= size
    for (const waiter of this.#waiting) {
      if (!this.#fits(waiter.size)) return
      this.#waiting.delete(waiter)
      this.take(waiter.size)
      waiter.grant()
    }
  }

  #fits(size: number): boolean {
    return this.#used === 0 || this.#used + size <= heapLimit() / 48
  }
}

/** From this many characters on, a value counts against the budget. */
export const largeValue = 16_384
