import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Latch from "effect/Latch"
import type { Reader } from "./bot-store.ts"
import { Change, keyInSupergroup, KeyState, readKey, setBase, type StoredValue } from "./key-state.ts"
import { endOf, groupOf, movedKey } from "./keys.ts"
import { largeValue } from "./read-budget.ts"

/** The changes of one piece of work, held back until it commits. */
export class Changes {
  states: Map<string, KeyState> | undefined
  /** The key of each change, in order. V8 may come to allocate a literal here as old, which would keep them alive. */
  readonly log = Array.of<KeyState>()
  #abandoned: Set<Fiber.Fiber<unknown, unknown> | undefined> | undefined

  /** Whether the running fiber is one whose changes are dropped. */
  get isAbandoned(): boolean {
    return this.#abandoned?.has(Fiber.getCurrent()) ?? false
  }

  /** Drops whatever these fibers go on to change. They are left to run, as one may be in the middle of a call. */
  abandon(fibers: ReadonlyArray<Fiber.Fiber<unknown, unknown>>): void {
    for (const fiber of fibers) (this.#abandoned ??= new Set()).add(fiber)
  }

  /** Gives a function that undoes every change made after now. */
  savepoint(): () => void {
    const { length } = this.log
    return () => this.undoTo(length)
  }

  undoTo(length: number): void {
    const undone = this.log.splice(length).reverse()
    const changes = undone.map((state) => ({ state, change: state.changes.pop()! }))
    for (const { state, change } of changes.reverse()) {
      if (!change.keptOnFailure) continue
      state.changes.push(change)
      this.log.push(state)
    }
  }
}

export interface ReadLimiter {
  /** Reserves memory for a large value. If there is none now, it gives the wait for it. */
  reserve(size: number): Effect.Effect<void> | undefined
}

/** A handler's view of the storage: it reads its own writes, and the writes wait for the commit. */
export class Transaction {
  /** Set when the handler has ended, so that a stray write fails instead of being dropped in silence. */
  closed = false
  readonly #store: Reader
  readonly #changes: Changes
  readonly #limiter: ReadLimiter | undefined
  /** Opens when the read that is waiting for memory has stopped waiting. */
  #waiting: Latch.Latch | undefined

  constructor(store: Reader, changes: Changes, limiter?: ReadLimiter) {
    this.#limiter = limiter
    this.#store = store
    this.#changes = changes
  }

  get(key: string): Effect.Effect<string | undefined> {
    return Effect.map(this.#load(key), (state) => state.current?.value)
  }

  /** Overwrites the key, or with `undefined` removes it, whatever it holds by the time of the commit. */
  set(key: string, value: string | undefined, expiresAt?: number): void {
    this.#record(this.#stateOf(key), new Change(value === undefined ? undefined : { value, expiresAt }))
  }

  /** As `set`, but it commits even if the handler fails: for a note of something that has happened outside. */
  setEvenOnFailure(key: string, value: string | undefined, expiresAt?: number): void {
    this.#record(
      this.#stateOf(key),
      new Change(value === undefined ? undefined : { value, expiresAt }, undefined, true),
    )
  }

  /** The changes so far commit even if the handler then fails. */
  keepChanges(): void {
    for (const { changes } of new Set(this.#changes.log)) for (const change of changes) change.keptOnFailure = true
  }

  /** Changes the key by a pure function, which is applied again to the fresh value if another lane commits first. */
  update(key: string, apply: (current: StoredValue) => StoredValue): Effect.Effect<StoredValue> {
    return Effect.map(this.#load(key), (state) => {
      const result = apply(state.current)
      this.#record(state, new Change(result, apply))
      return result
    })
  }

  /** Has the keys that were only read be read again, after a wait for another commit. */
  forgetReads(): void {
    for (const state of this.#changes.states?.values() ?? []) if (state.changes.length === 0) state.loaded = false
  }

  /** Up to `limit` entries under a prefix, in order, after the key `after` if there is one. */
  scan(prefix: string, limit: number, after?: string): Effect.Effect<ReadonlyArray<{ key: string; value: string }>> {
    return Effect.gen({ self: this }, function* () {
      const group = groupOf(prefix)
      const storedKey =
        group === undefined ? prefix : keyInSupergroup(prefix, group, (yield* this.#store.read([movedKey(group)]))[0])
      const first = after === undefined ? prefix : `${after} `
      const own = [...new Set(this.#changes.log)].filter(({ key }) => key.startsWith(prefix) && key >= first)
      const from = storedKey + first.slice(prefix.length)
      const stored = yield* this.#store.scan({ from, to: endOf(storedKey), limit: limit + own.length })
      const merged = new Map<string, StoredValue>(
        stored.map((entry) => [prefix + entry.key.slice(storedKey.length), entry]),
      )
      for (const state of own) merged.set(state.key, state.current)
      return [...merged]
        .flatMap(([key, current]) => (current === undefined ? [] : { key, value: current.value }))
        .sort((a, b) => (a.key < b.key ? -1 : 1))
        .slice(0, limit)
    })
  }

  #stateOf(key: string): KeyState {
    const states = (this.#changes.states ??= new Map())
    let state = states.get(key)
    if (state === undefined) states.set(key, (state = new KeyState(key)))
    return state
  }

  #load(key: string, reserved = false): Effect.Effect<KeyState> {
    return Effect.suspend(() => {
      const state = this.#stateOf(key)
      if (state.loaded || state.overwrites) return Effect.succeed(state)
      return Effect.flatMap(readKey(this.#store, state), (read) => {
        const size = read.entry?.value.length ?? 0
        const later = size < largeValue || reserved ? undefined : this.#reserve(key, size)
        if (later !== undefined) return later
        // Another read of the same key may have come back first, and changes may rest on it.
        if (!state.loaded) setBase(state, read)
        return Effect.succeed(state)
      })
    })
  }

  /** If there is no memory for the value now, it is let go, and this gives the wait and a new read. */
  #reserve(key: string, size: number): Effect.Effect<KeyState> | undefined {
    // With two places in the queue, a handler could get one share and wait for ever for the other.
    if (this.#waiting !== undefined) return Effect.andThen(this.#waiting.await, this.#load(key))
    const room = this.#limiter?.reserve(size)
    if (room === undefined) return undefined
    const waiting = (this.#waiting = Latch.makeUnsafe())
    const leave = Effect.sync(() => {
      this.#waiting = undefined
      waiting.openUnsafe()
    })
    return Effect.andThen(Effect.ensuring(room, leave), this.#load(key, true))
  }

  #record(state: KeyState, change: Change): void {
    if (this.#changes.isAbandoned && !change.keptOnFailure) return
    if (this.closed) {
      throw new Error(
        "State was changed after its handler had ended. Await the change in the handler, or use `bot.use`.",
      )
    }
    state.changes.push(change)
    this.#changes.log.push(state)
  }
}
