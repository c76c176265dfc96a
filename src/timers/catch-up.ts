import type { WebhookInfo } from "@grammyjs/types"
import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { backoff } from "../base/backoff.ts"
import { monotonicMillis } from "../base/monotonic.ts"
import type { Inbox } from "../inbox/inbox.ts"
import type { BotStore } from "../state/bot-store.ts"
import type { Client } from "../transport/client/client.ts"
import { isTransient } from "../transport/errors.ts"

export interface CatchUpParts {
  readonly client: Client
  readonly store: BotStore
  readonly inbox: Inbox
  readonly clock: Clock.Clock
}

/**
 * Keeps timers back until the updates that waited at Telegram are in the inbox: after a start, and after an outage of
 * Telegram or of the storage. Otherwise a timeout would overtake an answer that was sent in time. A timeout also waits
 * when no outage is known, since a lost long poll or a webhook that cannot be reached looks just like a quiet time.
 */
export class CatchUp {
  readonly #parts: CatchUpParts
  /** The last outage that has been caught up with. Unset until the start has been. */
  #doneFor: string | undefined
  /** The updates that Telegram had at this time, in `monotonicMillis`, have come. */
  #doneUpTo = -Infinity

  constructor(parts: CatchUpParts) {
    this.#parts = parts
  }

  /** There are no timers, so the updates that wait can overtake none. */
  skip(): void {
    this.#doneFor = this.#lastOutage()
  }

  /** `timeoutAt` is the time of day at which the last of the timeouts fell due, if there are any. */
  wait(timeoutAt = -Infinity): Effect.Effect<void> {
    return Effect.gen({ self: this }, function* () {
      const { client, store, clock } = this.#parts
      const sentBy = monotonicMillis(clock) - (clock.currentTimeMillisUnsafe() - timeoutAt) - askEvery
      while (true) {
        if (client.outage !== undefined) yield* client.outage.over
        // While only writes fail, timers can still be read, but no update can come in.
        if (store.trouble !== undefined) {
          yield* Effect.sleep(250)
          continue
        }
        const [outage, askedAt] = [this.#lastOutage(), monotonicMillis(clock)]
        // A transport that brings its own updates has no queue to ask about.
        if ((this.#doneFor === outage && this.#doneUpTo >= sentBy) || client.wire.source !== undefined) return
        if (yield* this.#untilQueueHasCome()) [this.#doneFor, this.#doneUpTo] = [outage, askedAt]
      }
    })
  }

  /** It changes at both ends of an outage of Telegram, since a recovery lets timers go on before it has ended. */
  #lastOutage(): string {
    const { store, client } = this.#parts
    return `${store.recoveredAt} ${client.outage?.epoch} ${client.outage?.endedAt}`
  }

  /** False if an outage came between. A busy bot's queue is never empty, so it is enough that as many have come. */
  #untilQueueHasCome(): Effect.Effect<boolean> {
    return Effect.gen({ self: this }, function* () {
      const { client, inbox, clock } = this.#parts
      let [enough, least, received, movedAt] = [Infinity, Infinity, inbox.received, 0]
      for (let round = 0, faults = 0; inbox.received < enough; round++) {
        const answer = yield* Effect.result(
          client.wire.send({ method: "getWebhookInfo", params: {}, options: { timeout: 10_000 } }),
        )
        if (answer._tag === "Failure") {
          if (!isTransient(answer.failure)) break
          if (yield* client.outage?.confirm() ?? Effect.succeed(false)) return false
          // An outage may have ended just before the probe. A server that always fails this call holds nothing up.
          if (++faults < 3) continue
          break
        }
        const pending = (answer.success as Partial<WebhookInfo> | null)?.pending_update_count
        if (!pending) break
        enough = Math.min(enough, inbox.received + pending)
        const now = monotonicMillis(clock)
        if (pending < least || inbox.received > received) movedAt = now
        else if (now - movedAt > patience) break
        least = Math.min(least, pending)
        received = inbox.received
        yield* Effect.timeoutOption(
          inbox.progress.until(() => inbox.received >= enough),
          backoff(round, 100, 2000),
        )
      }
      return true
    })
  }
}

/** Timeouts that fall due within this many milliseconds share one look at Telegram's queue. */
const askEvery = 1000

/**
 * For how long that queue may stand still before timers go ahead all the same. Telegram waits up to two minutes before
 * it tries a webhook again, and a lost long poll times out within one.
 */
const patience = 125_000
