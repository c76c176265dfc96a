import type * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type { Limiter } from "./limiter.ts"
import { chatOf, floodKeyOf, isMessage } from "./methods.ts"
import { checked, type ClientOptions } from "./options.ts"
import type { Call } from "./transport.ts"
import { Turns } from "./turns.ts"

/** Spaces calls out, by chat and overall. */
export class Pacer {
  readonly #limiter: Limiter
  readonly #clock: Clock.Clock
  readonly #pacesAll: boolean
  readonly #overall: number
  readonly #chat: number
  readonly #group: number
  readonly #turns = new Turns()
  #lastBulkAt: number | undefined
  /** Messages that went out unpaced since the last bulk one. Bulk calls pay for them. */
  #unpaced = 0
  #lastFlooded = ""

  /** Throws a `SetupError`. */
  constructor(pacing: ClientOptions["pacing"], limiter: Limiter, clock: Clock.Clock) {
    const { perSecond = 30, chatPerSecond = 1, groupPerMinute = 20 } = (pacing !== true && pacing) || {}
    this.#limiter = limiter
    this.#clock = clock
    this.#pacesAll = Boolean(pacing)
    this.#overall = 1000 / rate("perSecond", perSecond)
    this.#chat = 1000 / rate("chatPerSecond", chatPerSecond)
    this.#group = Math.max(this.#chat, 60_000 / rate("groupPerMinute", groupPerMinute))
  }

  paces(call: Call): boolean {
    return call.options.priority === "bulk" || (this.#pacesAll && isMessage(call.method))
  }

  /** Notes a call that is not paced. */
  passed(call: Call): void {
    if (this.#lastBulkAt !== undefined && isMessage(call.method)) this.#unpaced++
  }

  /** Ends when the call may go. */
  wait(call: Call): Effect.Effect<void> {
    const overall =
      call.options.priority === "bulk"
        ? this.#turns.take("bulk", this.#bulkSlot())
        : this.#turns.take("interactive", this.#slot("all", this.#overall))
    const chat = chatOf(call)
    if (chat === undefined) return overall
    const key = floodKeyOf(call)
    const interval = /^[-@]/.test(chat) ? this.#group : this.#chat
    return this.#slot(key, interval).pipe(
      Effect.andThen(overall),
      // The chat's interval counts from now, however long the overall queue was.
      Effect.andThen(() => this.#limiter.postpone(key, this.#stretched(key, interval))),
    )
  }

  /** Halves the chat's rate until a minute after the pause; the overall rate too if the flood looks wider. */
  tighten(call: Call, pauseMillis: number): Effect.Effect<void> {
    const key = floodKeyOf(call)
    const wider =
      call.options.priority === "bulk" ||
      (this.#lastFlooded !== key && this.#limiter.pausedFor(`slow:${this.#lastFlooded}`) > 0)
    this.#lastFlooded = key
    const chat = this.#limiter.pause(`slow:${key}`, pauseMillis + 60_000)
    return wider ? Effect.andThen(chat, this.#limiter.pause("slow:all", 60_000)) : chat
  }

  #bulkSlot(): Effect.Effect<void> {
    return Effect.suspend(() => {
      if (this.#turns.has("interactive")) return Effect.andThen(this.#sleep(this.#overall), this.#bulkSlot())
      const now = this.#clock.currentTimeMillisUnsafe()
      // The debt is capped, so that a busy bot slows a broadcast down but never stops it.
      const debt = now - (this.#lastBulkAt ?? -Infinity) > 5000 ? 0 : Math.min(this.#unpaced * this.#overall, 1000)
      this.#lastBulkAt = now
      this.#unpaced = 0
      return this.#slot("all", this.#overall + debt)
    })
  }

  #slot(key: string, interval: number): Effect.Effect<void> {
    const booked = Effect.suspend(() => this.#limiter.reserve(key, this.#stretched(key, interval)))
    return Effect.flatMap(booked, (wait) => (wait > 0 ? this.#sleep(wait) : Effect.void))
  }

  #stretched(key: string, interval: number): number {
    return this.#limiter.pausedFor(`slow:${key}`) > 0 ? interval * 2 : interval
  }

  #sleep(millis: number): Effect.Effect<void> {
    return this.#clock.sleep(Duration.millis(Math.max(1, Math.ceil(millis))))
  }
}

function rate(name: string, value: number): number {
  return checked(`pacing.${name}`, value, value > 0, "a number above 0")
}
