import { randomUUID } from "node:crypto"
import { setTimeout as delay } from "node:timers/promises"
import { type Broker, within } from "./broker.ts"
import { Post, type Shift } from "./post.ts"

/**
 * Hands out lanes. A job means "this lane has work" and is named for the lane's prefix in the inbox. A lane has one job
 * at a time; announcing it while that is active makes one more follow.
 */
export class LaneQueue {
  readonly post: Post
  readonly #broker: Broker
  readonly #unsent = new Set<string>()
  // BullMQ's own ids start again if Redis loses its data, and would then be taken for those of running jobs.
  readonly #instance = randomUUID().slice(0, 13)
  #count = 0
  #sending: Promise<void> | undefined
  #closed = false

  /** `work` gives true if the lane may have more to do. */
  constructor(broker: Broker, name: string, concurrency: number, work: (shift: Shift) => Promise<boolean>) {
    this.#broker = broker
    this.post = new Post(broker, name, concurrency, async (shift) => {
      if (await work(shift)) this.announce(shift.name)
    })
  }

  /** It does not wait for Redis. If the process dies first, the leader's sweep makes up for it. */
  announce(prefix: string): void {
    this.#unsent.add(prefix)
    this.#sending ??= this.#send()
  }

  /** Resolves once Redis has all that has been announced. */
  async sent(): Promise<void> {
    await this.#sending
  }

  async close(): Promise<void> {
    await this.post.closeWorker()
    if (this.#broker.redis.status === "ready") await within(2000, this.sent())
    this.#closed = true
  }

  async #send(): Promise<void> {
    // Whatever else is announced in this turn of the event loop goes along.
    await new Promise((resolve) => setImmediate(resolve))
    while (this.#unsent.size > 0 && !this.#closed) {
      const prefixes: Array<string> = []
      for (const prefix of this.#unsent) {
        this.#unsent.delete(prefix)
        if (prefixes.push(prefix) === 500) break
      }
      const jobs = prefixes.map((name) => {
        const jobId = `${this.#instance}-${this.#count++}`
        return { name, data: 0, opts: { jobId, deduplication: { id: name, keepLastIfActive: true } } }
      })
      try {
        await this.post.queue.addBulk(jobs)
      } catch (error) {
        this.#broker.note(error)
        for (const prefix of prefixes) this.#unsent.add(prefix)
        await delay(250)
      }
    }
    this.#sending = undefined
  }
}
