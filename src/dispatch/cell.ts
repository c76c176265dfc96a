import * as Effect from "effect/Effect"
import type { Entry } from "../storage/store.ts"
import { chatOwner, groupOf, movedKey } from "./keys.ts"
import type { Reader } from "./vault.ts"

/** What a key holds; `undefined` is nothing. */
export type Held = { readonly value: string; readonly expiresAt?: number | undefined } | undefined

/** One key as a transaction sees it: what was stored, and the changes since. */
export class Cell {
  readonly key: string
  /** Where the key is stored: elsewhere, once its group has become a supergroup. */
  home: string
  /** The group whose move would change `home`. */
  group: number | undefined
  loaded = false
  base: Entry | undefined
  /** Not a literal, which V8 may come to allocate as old. */
  readonly changes = Array.of<Change>()

  constructor(key: string) {
    this.key = key
    this.home = key
    this.group = groupOf(key)
  }

  get held(): Held {
    return this.changes.length > 0 ? this.changes.at(-1)!.result : this.base
  }

  /** Whether the outcome is the same whatever the store holds. */
  get blind(): boolean {
    return this.changes.some((change) => change.apply === undefined)
  }

  /** The outcome of the same changes on another starting point. */
  replay(start: Held): Held {
    return this.changes.reduce((held, { apply, result }) => (apply === undefined ? result : apply(held)), start)
  }
}

/** One change of a cell, with its result. */
export class Change {
  readonly result: Held
  /** Unset if the change does not depend on what came before it. */
  readonly apply: ((held: Held) => Held) | undefined
  /** It is never undone. */
  readonly lasting: boolean

  constructor(result: Held, apply?: (held: Held) => Held, lasting = false) {
    this.result = result
    this.apply = apply
    this.lasting = lasting
  }
}

/** What the store now holds for a cell. */
export interface Reading {
  readonly home: string
  readonly entry: Entry | undefined
}

/** Reads the cells' keys, following a group's keys to its supergroup. */
export function readCells(vault: Reader, cells: ReadonlyArray<Cell>): Effect.Effect<ReadonlyArray<Reading>> {
  const keys = cells.map((cell) => cell.home)
  for (const { group } of cells) if (group !== undefined) keys.push(movedKey(group))
  return Effect.flatMap(vault.read(keys), (found) => {
    let marker = cells.length
    const homes = cells.map(({ home, group }) => (group === undefined ? home : rehome(home, group, found[marker++])))
    const moved = homes.some((home, index) => home !== keys[index])
    return Effect.map(moved ? vault.read(homes) : Effect.succeed(found), (entries) =>
      homes.map((home, index) => ({ home, entry: entries[index] })),
    )
  })
}

/** As `readCells`, and in one step for a key that cannot have moved. */
export function readCell(vault: Reader, cell: Cell): Effect.Effect<Reading> {
  const { home, group } = cell
  if (group === undefined) return Effect.map(vault.read([home]), (found) => ({ home, entry: found[0] }))
  return Effect.map(readCells(vault, [cell]), (readings) => readings[0]!)
}

export function adopt(cell: Cell, { home, entry }: Reading): void {
  if (home !== cell.home) cell.group = undefined
  cell.home = home
  cell.base = entry
  cell.loaded = true
}

/** A group's key, in the supergroup that the marker names, if there is one. */
export function rehome(key: string, group: number, marker: Held): string {
  return marker === undefined ? key : chatOwner(Number(marker.value)) + key.slice(chatOwner(group).length)
}
