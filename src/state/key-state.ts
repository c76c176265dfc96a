import * as Effect from "effect/Effect"
import type { Entry } from "../storage/store.ts"
import type { Reader } from "./bot-store.ts"
import { chatOwner, groupOf, movedKey } from "./keys.ts"

/** What a key holds; `undefined` is nothing. */
export type StoredValue = { readonly value: string; readonly expiresAt?: number | undefined } | undefined

/** One key as a transaction sees it: what was stored, and the changes since. */
export class KeyState {
  readonly key: string
  /** Where the key is stored: elsewhere, once its group has become a supergroup. */
  storedKey: string
  /** The group whose move would change `storedKey`. */
  group: number | undefined
  loaded = false
  base: Entry | undefined
  /** Not a literal, which V8 may come to allocate as old. */
  readonly changes = Array.of<Change>()

  constructor(key: string) {
    this.key = key
    this.storedKey = key
    this.group = groupOf(key)
  }

  get current(): StoredValue {
    return this.changes.length > 0 ? this.changes.at(-1)!.result : this.base
  }

  /** Whether the outcome is the same whatever the store holds. */
  get overwrites(): boolean {
    return this.changes.some((change) => change.apply === undefined)
  }

  /** The outcome of the same changes on another starting point. */
  replay(start: StoredValue): StoredValue {
    return this.changes.reduce((value, { apply, result }) => (apply === undefined ? result : apply(value)), start)
  }
}

/** One change of a key, with its result. */
export class Change {
  readonly result: StoredValue
  /** Unset if the change does not depend on what came before it. */
  readonly apply: ((current: StoredValue) => StoredValue) | undefined
  /** It is never undone. */
  keptOnFailure: boolean

  constructor(result: StoredValue, apply?: (current: StoredValue) => StoredValue, keptOnFailure = false) {
    this.result = result
    this.apply = apply
    this.keptOnFailure = keptOnFailure
  }
}

/** What the store now holds for a key. */
export interface KeyRead {
  readonly storedKey: string
  readonly entry: Entry | undefined
}

/** Reads the keys, following a group's keys to its supergroup. */
export function readKeys(store: Reader, states: ReadonlyArray<KeyState>): Effect.Effect<ReadonlyArray<KeyRead>> {
  const keys = states.map((state) => state.storedKey)
  for (const { group } of states) if (group !== undefined) keys.push(movedKey(group))
  return Effect.flatMap(store.read(keys), (found) => {
    let marker = states.length
    const storedKeys = states.map(({ storedKey, group }) =>
      group === undefined ? storedKey : keyInSupergroup(storedKey, group, found[marker++]),
    )
    const moved = storedKeys.some((storedKey, index) => storedKey !== keys[index])
    return Effect.map(moved ? store.read(storedKeys) : Effect.succeed(found), (entries) =>
      storedKeys.map((storedKey, index) => ({ storedKey, entry: entries[index] })),
    )
  })
}

/** As `readKeys`, and in one step for a key that cannot have moved. */
export function readKey(store: Reader, state: KeyState): Effect.Effect<KeyRead> {
  const { storedKey, group } = state
  if (group === undefined) return Effect.map(store.read([storedKey]), (found) => ({ storedKey, entry: found[0] }))
  return Effect.map(readKeys(store, [state]), (reads) => reads[0]!)
}

export function setBase(state: KeyState, { storedKey, entry }: KeyRead): void {
  if (storedKey !== state.storedKey) state.group = undefined
  state.storedKey = storedKey
  state.base = entry
  state.loaded = true
}

/** A group's key, in the supergroup that the marker names, if there is one. */
export function keyInSupergroup(key: string, group: number, marker: StoredValue): string {
  return marker === undefined ? key : chatOwner(Number(marker.value)) + key.slice(chatOwner(group).length)
}
