import type { Entry } from "../storage/store.ts"

/** About how many characters one answer of the storage may have. */
export const answerSize = 4_000_000

/** How many entries of unknown size are asked for at once. */
export const firstCount = 32

/**
 * Guesses how large a value is before it is read, from the last values of its kind. Each declared name is a kind of its
 * own, as hundreds of handlers may read a small value and then, all at once, a large one.
 */
export class ValueSizes {
  readonly #sizes = new Map<string, number>()

  estimate(key: string): number {
    return this.#sizes.get(kindOf(key)) ?? unknownSize
  }

  learn(keys: ReadonlyArray<string>, found: ReadonlyArray<Entry | undefined>): void {
    const largest = new Map<string, number>()
    keys.forEach((key, index) => {
      const kind = kindOf(key)
      // Scheduling a job finds nothing under its key, which says nothing of its size when it comes due.
      if (found[index] === undefined && kind.startsWith("/job/")) return
      largest.set(kind, Math.max(largest.get(kind) ?? 0, found[index]?.value.length ?? 0))
    })
    // A guess rises at once and falls by steps, so that a few small values do not hide the large ones.
    for (const [kind, size] of largest) {
      this.#sizes.set(kind, Math.max(size, (this.#sizes.get(kind) ?? unknownSize) / 4, leastSize))
    }
  }
}

const unknownSize = answerSize / firstCount

const leastSize = answerSize / 4096

function kindOf(key: string): string {
  return declaredName.exec(key)?.[0] ?? ""
}

const declaredName = /\/(?:data|dialogue|job)\/[^/]*/
