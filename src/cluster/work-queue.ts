import type { Job, Queue, Worker } from "bullmq"
import { type Broker, within } from "./broker.ts"
import { JobLocks } from "./job-locks.ts"

/** A job that this process has been given. */
export interface ClaimedJob {
  /** The job's name. */
  readonly name: string
  /** Whether an instance has died or frozen with this job. */
  readonly stalled: boolean
  /** False once the job's lock is gone or may be, so that another instance may have the job too. */
  isHeld(): boolean
}

/** The least time between two checks of a queue for stalled jobs, by whichever instances. */
export function stalledInterval({ lock }: Broker): number {
  return Math.ceil(lock / 10)
}

/** A BullMQ queue together with this process's worker on it. */
export class WorkQueue {
  readonly queue: Queue
  readonly #broker: Broker
  readonly #worker: Worker
  readonly #concurrency: number
  readonly #locks: JobLocks

  constructor(broker: Broker, name: string, concurrency: number, work: (job: ClaimedJob) => Promise<void>) {
    const { bullmq, redis: connection, prefix, lock, logRecovered } = broker
    this.#broker = broker
    this.#concurrency = Math.floor(concurrency)
    this.#locks = new JobLocks(broker, (ids, tokens) => this.#worker.extendJobLocks(ids, tokens, lock))
    this.queue = new bullmq.Queue(name, {
      connection,
      prefix,
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
      streams: { events: { maxLen: 100 } },
    })
    this.#worker = new bullmq.Worker(name, (job, token) => this.#hold(job, token!, work), {
      connection,
      prefix,
      autorun: false,
      concurrency: this.#slots(),
      lockDuration: lock,
      skipLockRenewal: true,
      // The check costs commands even when the queue is empty, so `recoverStalled` is called only when there is cause.
      skipStalledCheck: true,
      stalledInterval: stalledInterval(broker),
      // A job never fails for stalling: the inbox entry counts its own starts.
      maxStalledCount: 2 ** 30,
      // An idle worker is told of a new job at once. This only bounds the wait on a connection that has gone dead.
      drainDelay: 10,
      runRetryDelay: 250,
    })
    this.queue.on("error", logRecovered)
    this.#worker.on("error", logRecovered)
  }

  start(): void {
    this.#worker.run().catch(this.#broker.logRecovered)
  }

  /** Puts back the jobs whose locks have run out. It takes two calls, `stalledInterval` apart: the first marks them. */
  async recoverStalled(): Promise<void> {
    await this.#worker.getBackend().moveStalledJobsToWait()
  }

  /** Makes one idle worker look for a job. A frozen instance can consume the notice that BullMQ gave of it. */
  async wakeWorker(): Promise<void> {
    await this.#broker.redis.zadd(this.queue.toKey("marker"), 0, "0")
  }

  /** For how many more milliseconds a job is locked. Not above zero if no instance has it. */
  lockedFor(jobId: string): Promise<number> {
    return this.#broker.redis.pttl(this.#lockKey(jobId))
  }

  /** Leaves out the deduplication ids whose job has yet to start, for which BullMQ would add none. */
  async withoutWaiting(ids: ReadonlyArray<string>): Promise<ReadonlyArray<string>> {
    const found = await this.#broker.redis.eval(WITHOUT_WAITING, 1, this.queue.toKey(""), JSON.stringify(ids))
    return String(found)
      .split("")
      .flatMap((isWaiting, index) => (isWaiting === "1" ? [] : ids[index]!))
  }

  /**
   * Renews each lock with one command, where BullMQ's script counts as four, for a job that is held even while the bot
   * is idle. If the lock has passed to another instance, this extends it once, as its holder is about to.
   */
  renewWithoutScript(): void {
    const { redis, lock: millis } = this.#broker
    this.#locks.renew = async (jobIds, tokens) => {
      const found = await Promise.all(jobIds.map((id) => redis.getex(this.#lockKey(id), "PX", millis)))
      return jobIds.filter((_, index) => found[index] !== tokens[index])
    }
  }

  /** Asks for no more jobs. One that was on its way may still come. */
  pause(): void {
    this.#worker.pause(true).catch(this.#broker.logRecovered)
  }

  /** Waits until the jobs that have ended are marked so, if Redis can be reached. */
  async closeWorker(): Promise<void> {
    await within(2000, this.#worker.close(this.#broker.redis.status !== "ready"))
    this.#locks.close()
  }

  async #hold(job: Job, token: string, work: (job: ClaimedJob) => Promise<void>): Promise<void> {
    const lock = this.#locks.add(job.id!, token)
    this.#worker.concurrency = this.#slots()
    const isHeld = (): boolean => performance.now() < lock.until
    try {
      await work({ name: job.name, stalled: job.stalledCounter > 0, isHeld })
    } finally {
      this.#locks.remove(lock)
      this.#worker.concurrency = this.#slots()
    }
  }

  // BullMQ fills its free slots one round trip at a time before it starts any of those jobs, and renews no lock until
  // then. With hundreds of slots and a slow Redis the first locks would run out, so it is given only a few free slots at once.
  #slots(): number {
    return Math.min(this.#concurrency, this.#locks.size + 32)
  }

  #lockKey(jobId: string): string {
    return `${this.queue.toKey(jobId)}:lock`
  }
}

/** Gives a digit for each id. A job without a lock is waiting, or has stalled and will wait again. */
const WITHOUT_WAITING = `
local found = {}
for i, id in ipairs(cjson.decode(ARGV[1])) do
  local job = redis.call('GET', KEYS[1] .. 'de:' .. id)
  found[i] = job and redis.call('EXISTS', KEYS[1] .. job) - redis.call('EXISTS', KEYS[1] .. job .. ':lock') == 1 and 1 or 0
end
return table.concat(found)`
