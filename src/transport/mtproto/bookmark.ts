import type { Position } from "./sequencer.ts"
import type { Session } from "./session.ts"

const prefix = "state/"

/** How many updates the bookmark can be moved back over. */
const reach = 20_000

interface Step {
  readonly ids: ReadonlyArray<number>
  readonly before: ReadonlyArray<readonly [string, string | undefined]>
}

/** The stored position in the stream of updates, from which the next start catches up. */
export class Bookmark {
  readonly #session: Session
  readonly #steps: Array<Step> = []
  #ids: Array<number> = []
  #held = 0

  constructor(session: Session) {
    this.#session = session
  }

  get position(): Position {
    return new Map(this.#session.section(prefix).map(([name, value]) => [name, Number(value)]))
  }

  /** Notes an update that is about to enter the inbox. */
  passing(id: number): void {
    this.#ids.push(id)
  }

  advance(position: Position): void {
    const before: Array<readonly [string, string | undefined]> = []
    for (const [name, value] of position) {
      const stored = this.#session.get(prefix + name)
      if (stored === String(value)) continue
      before.push([name, stored])
      this.#session.set(prefix + name, String(value))
    }
    if (before.length === 0 && this.#ids.length === 0) return
    this.#steps.push({ ids: this.#ids, before })
    this.#held += this.#ids.length + 1
    this.#ids = []
    while (this.#held > reach && this.#steps.length > 1) this.#held -= this.#steps.shift()!.ids.length + 1
  }

  /** Goes back to where it was before the first of these updates, so that Telegram sends it and all after it again. */
  rewind(updates: ReadonlySet<number>): void {
    const index = this.#steps.findIndex(({ ids }) => ids.some((id) => updates.has(id)))
    for (const { before } of index < 0 ? [] : this.#steps.splice(index).reverse()) {
      for (const [name, value] of before) this.#session.set(prefix + name, value)
    }
  }
}
