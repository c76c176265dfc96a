import * as Effect from "effect/Effect"
import { adopt, Cell, Change, type Held, readCell, rehome } from "./cell.ts"
import { endOf, groupOf, movedKey } from "./keys.ts"
import type { Reader } from "./vault.ts"

/** The changes of one piece of work, held back until it commits. */
export class Changes {
  cells: Map<string, Cell> | undefined
  /** The cell of each change, in order. V8 may come to allocate a literal here as old, which would keep them alive. */
  readonly log = Array.of<Cell>()

  /** Gives a function that undoes every change made after now. */
  savepoint(): () => void {
    const { length } = this.log
    return () => this.undoTo(length)
  }

  undoTo(length: number): void {
    const undone = this.log.splice(length).reverse()
    const changes = undone.map((cell) => ({ cell, change: cell.changes.pop()! }))
    for (const { cell, change } of changes.reverse()) {
      if (!change.lasting) continue
      cell.changes.push(change)
      this.log.push(cell)
    }
  }
}

/** A handler's view of the storage: it reads its own writes, and the writes wait for the commit. */
export class Transaction {
  /** Set when the handler has ended, so that a stray write fails instead of being dropped in silence. */
  closed = false
  readonly #vault: Reader
  readonly #changes: Changes

  constructor(vault: Reader, changes: Changes) {
    this.#vault = vault
    this.#changes = changes
  }

  get(key: string): Effect.Effect<string | undefined> {
    return Effect.map(this.#load(key), (cell) => cell.held?.value)
  }

  /** Overwrites the key, or with `undefined` removes it, whatever it holds by the time of the commit. */
  set(key: string, value: string | undefined, expiresAt?: number): void {
    this.#record(this.#cell(key), new Change(value === undefined ? undefined : { value, expiresAt }))
  }

  /** As `set`, but it commits even if the handler fails: for a note of something that has happened outside. */
  setLasting(key: string, value: string | undefined, expiresAt?: number): void {
    this.#record(this.#cell(key), new Change(value === undefined ? undefined : { value, expiresAt }, undefined, true))
  }

  /** Changes the key by a pure function, which is applied again to the fresh value if another lane commits first. */
  update(key: string, apply: (held: Held) => Held): Effect.Effect<Held> {
    return Effect.map(this.#load(key), (cell) => {
      const result = apply(cell.held)
      this.#record(cell, new Change(result, apply))
      return result
    })
  }

  /** Up to `limit` entries under a prefix, in order, after the key `after` if there is one. */
  scan(prefix: string, limit: number, after?: string): Effect.Effect<ReadonlyArray<{ key: string; value: string }>> {
    return Effect.gen({ self: this }, function* () {
      const group = groupOf(prefix)
      const home = group === undefined ? prefix : rehome(prefix, group, (yield* this.#vault.read([movedKey(group)]))[0])
      const first = after === undefined ? prefix : `${after} `
      const own = [...new Set(this.#changes.log)].filter(({ key }) => key.startsWith(prefix) && key >= first)
      const from = home + first.slice(prefix.length)
      const stored = yield* this.#vault.scan({ from, to: endOf(home), limit: limit + own.length })
      const merged = new Map<string, Held>(stored.map((entry) => [prefix + entry.key.slice(home.length), entry]))
      for (const cell of own) merged.set(cell.key, cell.held)
      return [...merged]
        .flatMap(([key, held]) => (held === undefined ? [] : { key, value: held.value }))
        .sort((a, b) => (a.key < b.key ? -1 : 1))
        .slice(0, limit)
    })
  }

  #cell(key: string): Cell {
    const cells = (this.#changes.cells ??= new Map())
    let cell = cells.get(key)
    if (cell === undefined) cells.set(key, (cell = new Cell(key)))
    return cell
  }

  #load(key: string): Effect.Effect<Cell> {
    return Effect.suspend(() => {
      const cell = this.#cell(key)
      if (cell.loaded || cell.blind) return Effect.succeed(cell)
      return Effect.map(readCell(this.#vault, cell), (reading) => {
        // Another read of the same key may have come back first, and changes may rest on it.
        if (!cell.loaded) adopt(cell, reading)
        return cell
      })
    })
  }

  #record(cell: Cell, change: Change): void {
    if (this.closed) {
      throw new Error(
        "State was changed after its handler had ended. Await the change in the handler, or use `bot.use`.",
      )
    }
    cell.changes.push(change)
    this.#changes.log.push(cell)
  }
}
