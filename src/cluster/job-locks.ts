import { setTimeout as delay } from "node:timers/promises"
import type { Broker } from "./broker.ts"

/** Renews locks, and gives the ids of the jobs whose locks were gone. */
export type RenewLocks = (jobIds: Array<string>, tokens: Array<string>) => Promise<ReadonlyArray<string>>

/** This process's lock on one job. */
export interface JobLock {
  readonly id: string
  readonly token: string
  /** By `performance.now`. */
  until: number
}

/**
 * Keeps the locks of running jobs alive. BullMQ can do that itself, but goes by the time of day: after the clock has been
 * set back it renews nothing, and every running job looks as if it had crashed its instance.
 */
export class JobLocks {
  renew: RenewLocks
  readonly #broker: Broker
  readonly #locks = new Set<JobLock>()
  #renewing = false
  #closed = false

  constructor(broker: Broker, renew: RenewLocks) {
    this.#broker = broker
    this.renew = renew
  }

  get size(): number {
    return this.#locks.size
  }

  add(id: string, token: string): JobLock {
    const lock = { id, token, until: performance.now() + this.#broker.lock }
    this.#locks.add(lock)
    if (!this.#renewing) void this.#keepRenewing()
    return lock
  }

  remove(lock: JobLock): void {
    lock.until = -Infinity
    this.#locks.delete(lock)
  }

  close(): void {
    this.#closed = true
  }

  async #keepRenewing(): Promise<void> {
    const { lock: millis, logRecovered } = this.#broker
    this.#renewing = true
    while (this.#locks.size > 0 && !this.#closed) {
      await delay(millis / 8, undefined, { ref: false })
      // Most jobs end before they need a renewal.
      const soon = performance.now() + millis * 0.9
      const due = [...this.#locks].filter(({ until }) => until > -Infinity && until < soon)
      if (due.length > 0 && !this.#closed) await this.#renewAll(due).catch(logRecovered)
    }
    this.#renewing = false
  }

  async #renewAll(locks: ReadonlyArray<JobLock>): Promise<void> {
    const [ids, tokens] = [locks.map(({ id }) => id), locks.map(({ token }) => token)]
    const lost = new Set(await this.renew(ids, tokens))
    const until = performance.now() + this.#broker.lock
    for (const lock of locks) if (this.#locks.has(lock)) lock.until = lost.has(lock.id) ? -Infinity : until
  }
}
