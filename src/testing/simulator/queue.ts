import type { Update } from "@grammyjs/types"
import { kindOf, optInKinds, updateKinds } from "../../telegram/kinds.ts"
import { jsonCopy, type Params } from "./params.ts"
import type { Time } from "./time.ts"

export interface Queued {
  readonly update: Update
  readonly expires: number
}

/** The updates that the bot has not confirmed yet. */
export class UpdateQueue {
  nextId: number
  /** Unset while the default applies. */
  allowed: ReadonlyArray<string> | undefined
  readonly onArrival = new Set<() => void>()
  private readonly entries = new Map<number, Queued>()
  private readonly time: Time

  constructor(time: Time, firstId: number) {
    this.time = time
    this.nextId = firstId
  }

  /** Gives the update its id. One that the bot has not asked for, or that finds the queue full, is gone for good. */
  add(body: Omit<Update, "update_id">): Update | undefined {
    const update = jsonCopy({ ...body, update_id: this.nextId })
    const kind = kindOf(update)
    if (kind && updateKinds.includes(kind) && !(this.allowed?.includes(kind) ?? !optInKinds.has(kind))) return undefined
    if (this.entries.size >= capacity && Array.from(this.pending()).length >= capacity) return undefined
    this.entries.set(this.nextId++, { update, expires: this.time.now() + (retention[kind ?? ""] ?? 86_400) * 1000 })
    // Deferred, so that what one action makes, such as an album, can arrive in one batch.
    queueMicrotask(() => this.onArrival.forEach((listener) => listener()))
    return jsonCopy(update)
  }

  *pending(): Generator<Queued> {
    const now = this.time.now()
    for (const [id, entry] of this.entries) {
      if (entry.expires < now) this.entries.delete(id)
      else yield entry
    }
  }

  remove(id: number): void {
    this.entries.delete(id)
  }

  removeBelow(offset: number): void {
    for (const id of this.entries.keys()) {
      if (id >= offset) return
      this.entries.delete(id)
    }
  }

  applyAllowedUpdates(params: Params): void {
    let names: Array<unknown> | undefined
    try {
      names = params.array("allowed_updates")
    } catch {
      // Telegram keeps the stored setting when the new one is malformed.
    }
    if (!names?.every((name) => typeof name === "string")) return
    const known = updateKinds.filter((kind) => names.some((name) => name.toLowerCase() === kind))
    this.allowed = known.length > 0 ? known : undefined
  }
}

const capacity = 100_000

const retention: Record<string, number> = {
  inline_query: 30,
  chosen_inline_result: 600,
  callback_query: 150,
  shipping_query: 150,
  pre_checkout_query: 150,
}
