import type { Update } from "@grammyjs/types"
import type { Params } from "./params.ts"
import type { UpdateQueue } from "./queue.ts"
import { Refusal } from "./refusal.ts"
import type { Time } from "./time.ts"

/** The `getUpdates` method. */
export class Polling {
  private readonly queue: UpdateQueue
  private readonly time: Time
  private previous: { readonly offset: number; readonly at: number } | undefined
  private nextConflictAt = -Infinity
  private waiting: { wake(): void; evict(reason: string): void } | undefined

  constructor(queue: UpdateQueue, time: Time) {
    this.queue = queue
    this.time = time
    queue.onArrival.add(() => this.waiting?.wake())
  }

  getUpdates(params: Params): Array<Update> | Promise<Array<Update>> {
    this.queue.applyAllowedUpdates(params)
    const offset = params.integer("offset")
    const sinceSame = this.previous?.offset === offset ? this.time.now() - this.previous.at : Infinity
    this.previous = { offset, at: this.time.now() }
    const limit = sinceSame < 500 ? 1 : params.clamped("limit", 100, 1, 100)
    const timeout = params.clamped("timeout", 0, sinceSame < 3000 ? 3 : 0, 50)

    let from = offset > this.queue.nextId + 10 ? 0 : offset
    if (offset < 0) from = Array.from(this.queue.pending()).at(offset)?.update.update_id ?? 0
    const ready = this.read(from, limit)
    if (ready.length > 0 || timeout === 0) return ready

    this.evict("terminated by other getUpdates request; make sure that only one bot instance is running")
    return new Promise((resolve) => {
      const finish = (outcome: Array<Update> | Promise<never>): void => {
        cancel()
        this.waiting = undefined
        resolve(outcome)
      }
      const cancel = this.time.after(timeout * 1000, () => finish([]))
      this.waiting = {
        wake: () => {
          const updates = this.read(from, limit)
          if (updates.length > 0) finish(updates)
        },
        evict: (reason) => finish(this.conflict(reason)),
      }
    })
  }

  /** Ends the waiting poll, if there is one, with a 409. */
  evict(reason: string): void {
    this.waiting?.evict(reason)
  }

  /** Telegram sends one 409 in three seconds at once, and holds the others for three seconds. */
  conflict(reason: string): Promise<never> {
    const refusal = new Refusal(409, `Conflict: ${reason}`)
    if (this.time.now() < this.nextConflictAt) {
      return new Promise((_, reject) => this.time.after(3000, () => reject(refusal)))
    }
    this.nextConflictAt = this.time.now() + 3000
    return Promise.reject(refusal)
  }

  private read(from: number, limit: number): Array<Update> {
    this.queue.removeBelow(from)
    const updates: Array<Update> = []
    let bytes = 0
    for (const { update } of this.queue.pending()) {
      bytes += Buffer.byteLength(JSON.stringify(update))
      if (updates.length === limit || (bytes > 4 * 2 ** 20 && updates.length > 0)) break
      updates.push(update)
    }
    return updates
  }
}
