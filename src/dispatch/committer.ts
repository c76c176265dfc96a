import * as Effect from "effect/Effect"
import type { Batch, Entry } from "../storage/store.ts"
import { Batcher, type Fork, type Request } from "./batcher.ts"
import { adopt, type Cell, type Held, readCells } from "./cell.ts"
import { movedKey } from "./keys.ts"
import type { Changes } from "./transaction.ts"
import type { Vault } from "./vault.ts"

/**
 * The key that says whether a piece of work is still to do, such as its inbox entry. The commit requires `version` of
 * it and then writes `done` to it, so the work commits once however often it runs.
 */
export interface Ticket {
  readonly key: string
  readonly version: number | undefined
  readonly done?: Held
}

/** `stale`: a ticket was used already. `thrown`: an `update` function threw on the fresh value; nothing was written. */
export type CommitResult = "committed" | "stale" | { readonly thrown: unknown }

class Commit {
  readonly cells: ReadonlyArray<Cell>
  readonly tickets: ReadonlyArray<Ticket>
  /** The cells have been read again since their changes were made. */
  refreshed = false

  constructor(cells: ReadonlyArray<Cell>, tickets: ReadonlyArray<Ticket>) {
    this.cells = cells
    this.tickets = tickets
  }
}

type Pending = Request<Commit, CommitResult>

/** Commits the work of all lanes in shared batches. */
export class Committer {
  readonly #vault: Vault
  readonly #batcher: Batcher<Commit, CommitResult>

  constructor(vault: Vault, fork: Fork) {
    this.#vault = vault
    this.#batcher = new Batcher(fork, (batch) => this.#commitAll(batch))
  }

  commit(changes: Changes, tickets: ReadonlyArray<Ticket>): Effect.Effect<CommitResult> {
    const { log } = changes
    if (log.length === 0 && tickets.length === 0) return committed
    const cells = log.length > 1 ? [...new Set(log)] : log
    return this.#vault.traced("commit", this.#batcher.submit(new Commit(cells, tickets)))
  }

  #commitAll(requests: ReadonlyArray<Pending>): Effect.Effect<void> {
    if (requests.length === 0) return Effect.void
    const draft = new Draft()
    const included: Array<Pending> = []
    const deferred: Array<Pending> = []
    for (const request of requests) {
      try {
        ;(draft.add(request.input) ? included : deferred).push(request)
      } catch (thrown) {
        request.resume(Effect.succeed({ thrown }))
      }
    }
    return Effect.flatMap(this.#vault.commit(draft.toBatch(this.#vault.nextVersion())), (applied) => {
      if (!applied) return Effect.flatMap(this.#refresh(included), (live) => this.#commitAll([...live, ...deferred]))
      for (const { resume } of included) resume(committed)
      return this.#commitAll(deferred)
    })
  }

  /** After a conflict: drops the work whose ticket is gone, and reads the others' cells again. */
  #refresh(requests: ReadonlyArray<Pending>): Effect.Effect<ReadonlyArray<Pending>> {
    return Effect.gen({ self: this }, function* () {
      const cells = requests.flatMap(({ input }) =>
        input.cells.filter((cell) => !cell.blind || cell.group !== undefined),
      )
      const readings = yield* readCells(this.#vault, cells)
      cells.forEach((cell, index) => adopt(cell, readings[index]!))
      const found = yield* this.#vault.read(requests.flatMap(({ input }) => input.tickets.map(({ key }) => key)))
      let next = 0
      return requests.filter(({ input, resume }) => {
        input.refreshed = true
        const used = input.tickets.filter(({ version }) => found[next++]?.version !== version)
        if (used.length > 0) resume(Effect.succeed("stale"))
        return used.length === 0
      })
    })
  }
}

const committed: Effect.Effect<CommitResult> = Effect.succeed("committed")

/** A batch in the making. Later commits build on what earlier ones have put in it. */
class Draft {
  readonly #checks = new Map<string, number | undefined>()
  readonly #writes = new Map<string, Held>()

  /** False if the commit has to wait for the next batch, because its ticket is in this one. */
  add({ cells, tickets, refreshed }: Commit): boolean {
    const writes = this.#writes
    if (tickets.some(({ key }) => writes.has(key))) return false
    // Users' functions run first, so that one which throws leaves the draft as it was.
    // After a migration two cells can have one home: under the group's id and under the supergroup's.
    const own = cells.length > 1 && cells.some(({ key, home }) => key !== home) ? new Map<string, Held>() : undefined
    const results = cells.map((cell) => {
      const earlier = own?.has(cell.home) ? own : writes
      let result: Held
      if (cell.blind) result = cell.held
      else if (earlier.has(cell.home)) result = cell.replay(earlier.get(cell.home))
      else result = refreshed ? cell.replay(cell.base) : cell.held
      own?.set(cell.home, result)
      return result
    })
    cells.forEach((cell, index) => {
      if (!cell.blind && !writes.has(cell.home)) this.#checks.set(cell.home, cell.base?.version)
      if (cell.group !== undefined) this.#checks.set(movedKey(cell.group), undefined)
      writes.set(cell.home, results[index])
    })
    for (const { key, version, done } of tickets) {
      this.#checks.set(key, version)
      writes.set(key, done)
    }
    return true
  }

  toBatch(version: number): Batch {
    const puts: Array<Entry> = []
    const deletes: Array<string> = []
    for (const [key, held] of this.#writes) {
      if (held === undefined) deletes.push(key)
      else puts.push({ key, value: held.value, version, expiresAt: held.expiresAt })
    }
    return { checks: Array.from(this.#checks, ([key, expected]) => ({ key, version: expected })), puts, deletes }
  }
}
