import * as Effect from "effect/Effect"
import { type InstanceLocation, siblingKey } from "../dialogue/address.ts"
import { keepAside, OwnSlot } from "../dialogue/slot.ts"
import type { HandlerContext, Place } from "../dispatch/feature.ts"
import type { StoredPrompt } from "../forms/prompt.ts"
import { type Extent, nextPart, partKey } from "../journal/stored.ts"
import type { Destination } from "../telegram/accessors.ts"
import { setTimer } from "../timers/timer.ts"

/** What a conversation is started with. */
export interface Beginning {
  /** Names its journal. */
  readonly id: string
  readonly version: number
  readonly input?: unknown
  readonly chat: Place["chat"]
  readonly from: Place["from"]
  readonly senderId: number | undefined
}

/** A conversation under way, stored as a dialogue's state is. Its journal is stored beside it. */
export interface Progress extends Beginning {
  /** Changes with each commit. */
  readonly revision: string
  readonly extent: Extent
  /** The wait that it is paused at. Unset only while its first handler runs. */
  readonly wait?: StoredWait | undefined
}

export interface StoredWait {
  readonly op: string
  readonly wording?: number | undefined
  /** Whether the timer is the wait's own, or the conversation's timeout. */
  readonly timer?: "wait" | "timeout" | undefined
  /** Part of the callback data of its buttons, by which presses of older buttons are told apart. */
  readonly token: string
  readonly topic: number
  /** Set if the conversation is ephemeral: only this member sees it, however they answer. */
  readonly receiver?: number | undefined
  /** The album that led to it, whose late items are no answer. */
  readonly album?: string | undefined
  readonly prompt?: StoredPrompt | undefined
  /** The notice of a timeout in the user's language, as no translator runs for a timer. */
  readonly timedOut?: string | undefined
}

/** The keys of one instance of a conversation, as one handler sees them. */
export class ConversationRecord {
  readonly #ctx: HandlerContext
  readonly #label: string
  readonly #location: InstanceLocation
  readonly #slot: OwnSlot

  constructor(ctx: HandlerContext, label: string, location: InstanceLocation) {
    this.#ctx = ctx
    this.#label = label
    this.#location = location
    this.#slot = new OwnSlot(ctx, location, undefined)
  }

  /** What is damaged comes back as a version that no conversation has. */
  get read(): Effect.Effect<Progress | undefined> {
    return Effect.map(this.#slot.read, (saved) => {
      const state = saved?.state as Partial<Progress> | null | undefined
      if (saved === undefined || typeof state?.extent?.parts === "number") return state as Progress | undefined
      return { damaged: saved, version: NaN, extent: { parts: 0 }, wait: { op: "" } } as unknown as Progress
    })
  }

  journalPrefix({ id }: Beginning): string {
    return `${siblingKey(this.#location.key, "dialogue", "journal")}/${id}/`
  }

  create(progress: Progress): Effect.Effect<void> {
    return Effect.suspend(() => this.#slot.replace({ version: 1, state: progress }))
  }

  /** Does nothing to an instance that another lane has ended or moved on meanwhile. */
  advance(before: Progress, entries: ReadonlyArray<string>, wait: StoredWait): Effect.Effect<Progress> {
    let { extent } = before
    if (entries.length > 0) {
      const part = nextPart(extent, entries, this.#label, "Let an endless loop start afresh with `await restart()`.")
      this.#setPart(partKey(this.journalPrefix(before), extent.parts), part.text)
      extent = part.extent
    }
    const state: Progress = { ...before, revision: newRevision(), extent, wait }
    const writing = this.#slot.modify((saved) =>
      (saved?.state as Progress | undefined)?.revision === before.revision ? { version: 1, state } : saved,
    )
    return Effect.as(writing, state)
  }

  /** Sets the instance's one timer, or cancels it. */
  setTimer({ revision }: Progress, millis: number | undefined, to?: Destination): Effect.Effect<void> {
    const ctx = this.#ctx
    const { key, userId } = this.#location
    const timerKey = siblingKey(key, "dialogue", "timeout")
    if (millis === undefined) return setTimer(ctx, timerKey, undefined)
    const lane = ctx.laneOf(to?.chat_id)
    const at = ctx.now() + millis
    return setTimer(ctx, timerKey, { handler: this.#label, at, lane, to, userId, data: revision, isTimeout: true })
  }

  remove(progress: Progress): Effect.Effect<void> {
    return Effect.suspend(() => {
      const prefix = this.journalPrefix(progress)
      for (let part = 0; part < progress.extent.parts; part++) this.#setPart(partKey(prefix, part), undefined)
      return this.#end(progress)
    })
  }

  /** Ends the instance, but keeps its journal where it is and a copy of the rest. Gives the copy and its key. */
  keepAside(progress: Progress): Effect.Effect<{ readonly key: string; readonly stored: string }> {
    const stored = JSON.stringify({ ...progress, journal: this.journalPrefix(progress) })
    return Effect.as(this.#end(progress), { key: keepAside(this.#ctx, this.#slot, stored), stored })
  }

  #end(progress: Progress): Effect.Effect<void> {
    const ending = this.#slot.replace(undefined)
    return progress.wait?.timer === undefined ? ending : Effect.andThen(ending, this.setTimer(progress, undefined))
  }

  #setPart(key: string, text: string | undefined): void {
    const { reference, key: own } = this.#slot
    this.#ctx.tx.set(key, text)
    if (reference !== undefined) this.#ctx.tx.set(reference.slice(0, -own.length) + key, text && key)
  }
}

/** Random, since two processes of a cluster must not come to the same one. */
export function newRevision(): string {
  return Math.random().toString(36).slice(2, 12).padEnd(10, "0")
}
