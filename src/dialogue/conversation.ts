import * as Effect from "effect/Effect"
import { UnreadableData } from "../dispatch/errors.ts"
import type { Turn } from "../dispatch/turn.ts"
import { type JsonCodec, misfitOf } from "../storage/codec.ts"
import type { Awaitable } from "../tree/awaitable.ts"
import type { DialogueAddress } from "./address.ts"
import { keepAside, type Saved, type Slot } from "./slot.ts"
import type { AnyState } from "./states.ts"

/** One conversation of a dialogue. Its changes commit with the update, and are undone if the handler fails. */
export interface DialogueHandle<S> {
  /** The state now, with this handler's own changes; the initial one if the conversation is not under way. */
  get(): Awaitable<S>
  /** Moves to a state. Given a pure function, it loses no change that another chat makes at the same time. */
  update(next: S | ((state: S) => S)): Awaitable<void>
  /** Goes back to the initial state, and stays under way. */
  reset(): Awaitable<void>
  /** Ends the conversation and forgets it. */
  exit(): Awaitable<void>
  /** Another conversation of the same dialogue, such as another user's. */
  of(address: DialogueAddress): DialogueHandle<S>
}

/** Turns a state's JSON into that of the next version. */
export type Migration = (state: AnyState & Readonly<Record<string, unknown>>) => object

/** What all the conversations of a dialogue share. */
export interface Definition<S> {
  readonly name: string
  readonly codec: JsonCodec<S>
  /** Kept encoded, so that each conversation gets a copy of its own. */
  readonly initial: unknown
  readonly migrations: ReadonlyArray<Migration>
  slotAt(turn: Turn, address: DialogueAddress): Slot
}

/** One conversation, for the length of a turn. */
export class Conversation<S> {
  readonly slot: Slot
  readonly handle: DialogueHandle<S>
  /** Whether this turn has changed it. */
  touched = false
  readonly #definition: Definition<S>
  readonly #turn: Turn

  constructor(definition: Definition<S>, turn: Turn, slot: Slot) {
    this.#definition = definition
    this.#turn = turn
    this.slot = slot
    const handle: DialogueHandle<S> & Owned = {
      get: () => turn.bind(Effect.map(this.load(), (state) => state ?? this.initial())),
      update: (next) => turn.bind(this.#update(next)),
      reset: () => turn.bind(this.write(this.blank)),
      exit: () => turn.bind(this.write(() => undefined)),
      of: (address) => new Conversation(definition, turn, definition.slotAt(turn, address)).handle,
      [owner]: this as Conversation<unknown>,
    }
    this.handle = handle
  }

  /** The conversation behind a handle. */
  static of(handle: unknown): Conversation<unknown> | undefined {
    return (handle as Partial<Owned> | undefined)?.[owner]
  }

  get turn(): Turn {
    return this.#turn
  }

  initial(): S {
    return this.#definition.codec.decode(this.#definition.initial)
  }

  readonly blank = (): Saved => ({ version: this.#definition.migrations.length + 1, state: this.#definition.initial })

  /** The stored state, if there is one. One that no longer decodes is set aside and reported, and counts as none. */
  load(): Effect.Effect<S | undefined> {
    return Effect.flatMap(this.slot.read, (saved) => {
      try {
        return Effect.succeed(saved && this.#decode(saved))
      } catch (cause) {
        const stored = JSON.stringify(saved)
        const key = keepAside(this.#turn, this.slot, stored)
        const message = `A stored state of the dialogue "${this.#definition.name}" no longer fits, so it starts over; the old one is kept as ${key}. Add a migration to carry such states over. ${misfitOf(cause)}`
        this.#turn.report(new UnreadableData({ message, key, stored }))
        return Effect.as(
          this.write(() => undefined),
          undefined,
        )
      }
    })
  }

  write(change: (saved: Saved | undefined) => Saved | undefined): Effect.Effect<void> {
    return Effect.suspend(() => {
      this.touched = true
      return this.slot.modify(change)
    })
  }

  #update(next: S | ((state: S) => S)): Effect.Effect<void> {
    // A variant that was left uncalled is a function too, and encoding it says so.
    if (typeof next !== "function" || "~case" in next) {
      const saved = this.#encode(next as S)
      return this.write(() => saved)
    }
    const change = next as (state: S) => S
    return Effect.andThen(
      this.load(),
      this.write((saved) => this.#encode(change(saved ? this.#decode(saved) : this.initial()))),
    )
  }

  #encode(state: S): Saved {
    return { ...this.blank(), state: this.#definition.codec.encode(state) }
  }

  #decode({ version, state }: Saved): S {
    const { codec, migrations } = this.#definition
    if (version < 1 || version > migrations.length + 1) {
      throw new RangeError(`It has version ${version}, and this program knows 1 to ${migrations.length + 1}.`)
    }
    return codec.decode(
      migrations.slice(version - 1).reduce((old, migrate) => migrate(old as Parameters<Migration>[0]), state),
    )
  }
}

const owner: unique symbol = Symbol("conversation")

interface Owned {
  readonly [owner]: Conversation<unknown>
}
