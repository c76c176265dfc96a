import * as Effect from "effect/Effect"
import type { HandlerContext } from "../dispatch/feature.ts"
import { sortable } from "../state/keys.ts"
import { setTimer } from "../timers/timer.ts"
import { type InstanceLocation, referenceOf, siblingKey } from "./address.ts"

/** An instance as it is stored. */
export interface StoredInstance {
  /** One more than the number of migrations that the dialogue had when it was written. */
  readonly version: number
  readonly state: unknown
  /** The dialogues that are under way inside this state, by name. They end when it does. */
  readonly nested?: Readonly<Record<string, StoredInstance | undefined>> | undefined
}

/** Reads and writes one instance: under a key of its own or, if it is nested, inside its parent's value. */
export interface Slot {
  readonly key: string
  /** The key of the reference by which it is erased with its user, if it is stored under another owner. */
  readonly reference: string | undefined
  readonly read: Effect.Effect<StoredInstance | undefined>
  /** `change` must be pure, as it is applied again if another lane commits first. */
  modify(change: (saved: StoredInstance | undefined) => StoredInstance | undefined): Effect.Effect<void>
  /** As `modify`, without reading or checking what is there. It acts on the spot, so call it from a running effect. */
  replace(saved: StoredInstance | undefined): Effect.Effect<void>
}

export interface Timeout {
  /** The name of the feature that handles the timer. */
  readonly handler: string
  readonly millis: number
}

/** Every change starts the timeout again, and the end of the instance cancels it. */
export class OwnSlot implements Slot {
  readonly key: string
  readonly reference: string | undefined
  readonly #ctx: HandlerContext
  readonly #location: InstanceLocation
  readonly #timeout: Timeout | undefined

  constructor(ctx: HandlerContext, location: InstanceLocation, timeout: Timeout | undefined) {
    this.key = location.key
    this.reference = referenceOf(location)
    this.#ctx = ctx
    this.#location = location
    this.#timeout = timeout
  }

  get read(): Effect.Effect<StoredInstance | undefined> {
    return Effect.map(this.#ctx.tx.get(this.key), parse)
  }

  modify(change: (saved: StoredInstance | undefined) => StoredInstance | undefined): Effect.Effect<void> {
    const changing = this.#ctx.tx.update(this.key, (current) => {
      const next = change(parse(current?.value))
      return next && { value: JSON.stringify(next) }
    })
    return Effect.flatMap(changing, (current) => this.#changed(current !== undefined))
  }

  replace(saved: StoredInstance | undefined): Effect.Effect<void> {
    this.#ctx.tx.set(this.key, saved && JSON.stringify(saved))
    return this.#changed(saved !== undefined)
  }

  #changed(underWay: boolean): Effect.Effect<void> {
    const ctx = this.#ctx
    const timeout = this.#timeout
    const { key, to, userId } = this.#location
    if (this.reference !== undefined) ctx.tx.set(this.reference, underWay ? key : undefined)
    if (timeout === undefined) return Effect.void
    const timer = {
      handler: timeout.handler,
      at: ctx.now() + timeout.millis,
      lane: ctx.laneOf(to?.chat_id),
      to,
      userId,
      isTimeout: true,
    }
    return setTimer(ctx, siblingKey(key, "dialogue", "timeout"), underWay ? timer : undefined)
  }
}

/** `blank` is what the parent stores if it has stored nothing yet. */
export function nestedSlot(parent: Slot, name: string, blank: () => StoredInstance): Slot {
  const modify: Slot["modify"] = (change) =>
    parent.modify((saved) => {
      const next = change(saved?.nested?.[name])
      if (saved === undefined && next === undefined) return undefined
      return { ...(saved ?? blank()), nested: { ...saved?.nested, [name]: next } }
    })
  return {
    key: parent.key,
    reference: parent.reference,
    read: Effect.map(parent.read, (saved) => saved?.nested?.[name]),
    modify,
    replace: (saved) => modify(() => saved),
  }
}

/** Stands in for a slot, with a value of its own that is never stored. */
export function unstoredSlot({ key, reference }: Slot, value: StoredInstance | undefined): Slot {
  const modify: Slot["modify"] = (change) => Effect.sync(() => void (value = change(value)))
  return { key, reference, read: Effect.sync(() => value), modify, replace: (saved) => modify(() => saved) }
}

/** Copies an instance that no longer decodes to a key beside its own, and gives that key. */
export function keepAside(ctx: HandlerContext, slot: Slot, stored: string): string {
  const key = `${siblingKey(slot.key, "dialogue", "unreadable")}/${sortable(Math.floor(ctx.now()))}`
  ctx.tx.set(key, stored)
  if (slot.reference !== undefined) ctx.tx.set(slot.reference.slice(0, -slot.key.length) + key, key)
  return key
}

/** Damaged text comes back as version 0, which fails to decode and so is set aside. */
function parse(stored: string | undefined): StoredInstance | undefined {
  if (stored === undefined) return undefined
  try {
    const saved = JSON.parse(stored) as StoredInstance
    if (Number.isInteger(saved.version)) return saved
  } catch {}
  return { version: 0, state: stored }
}
