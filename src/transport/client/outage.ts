import type * as Clock from "effect/Clock"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import { backoff } from "../../base/backoff.ts"
import type { Fork } from "../../base/batcher.ts"
import { monotonicMillis } from "../../base/monotonic.ts"
import { type ApiError, isTransient } from "../errors.ts"
import type { Call, Wire } from "../transport.ts"
import { isSafeToRepeat, targetChatOf } from "./methods.ts"

/** What one call has met so far. */
export interface CallFaults {
  /** It has waited out an outage. */
  waited: boolean
  /** How often it has failed again while Telegram was working for others. */
  strikes: number
  /** The count of all answers when it last failed. */
  answersThen: number | undefined
}

/**
 * Tells an outage of Telegram from the fault of one call, and holds work back while one lasts.
 *
 * Telegram is `down` once calls for several chats fail together, or a probe fails too. When a probe succeeds it is
 * `recovering`: what has waited goes on in growing waves. It is `up` again once those calls get answers.
 */
export class Outage {
  /** Goes up each time Telegram goes down, so that a slow call can tell that it overlapped an outage. */
  epoch = 0
  /** When the last recovery began or, once it is over, ended, in `monotonicMillis`. */
  endedAt = -Infinity
  readonly #wire: Pick<Wire, "send">
  readonly #clock: Clock.Clock
  readonly #fork: Fork
  readonly #waiting = new Set<() => void>()
  /** When a call for each chat last failed. */
  readonly #failedChats = new Map<string, number>()
  #state: "up" | "down" | "recovering" = "up"
  #cause = ""
  #answers = 0
  #inFlight = 0
  /** The calls on their way that were sent before Telegram last went down, and when one of those last ended. */
  #overlapping = 0
  #overlappedUntil = -Infinity
  /** Ends a call of this epoch. It is shared, so that a call needs no closure. */
  #landed = this.#landing()
  /** Calls that are being sent again after an outage. */
  #repeating = 0
  #probing: Deferred.Deferred<boolean> | undefined
  /** When the first call since the last answer was sent. */
  #silentSince: number | undefined
  #watchingSilence = false

  constructor(wire: Pick<Wire, "send">, clock: Clock.Clock, fork: Fork) {
    this.#wire = wire
    this.#clock = clock
    this.#fork = fork
  }

  /** What is wrong, until the recovery is over. */
  get trouble(): string | undefined {
    return this.#state === "up" ? undefined : `Telegram is failing: ${this.#cause}`
  }

  /** Until when an outage has held work up, in `monotonicMillis`. A call that it has swallowed hangs on past its end. */
  get feltUntil(): number {
    return this.#overlapping > 0 ? this.endedAt + longestOverlap : Math.max(this.endedAt, this.#overlappedUntil)
  }

  /** Whether calls are on their way and none has been answered since, as at the start of a silent outage. */
  get isSilent(): boolean {
    return this.#inFlight > 0 && this.#silentSince !== undefined
  }

  get isDown(): boolean {
    return this.#state === "down"
  }

  /** Ends at once if Telegram is up, and otherwise with this waiter's wave of the recovery. */
  readonly over: Effect.Effect<void> = Effect.callback<void>((resume) => {
    if (this.#state === "up") return resume(Effect.void)
    const release = (): void => resume(Effect.void)
    this.#waiting.add(release)
    return Effect.sync(() => void this.#waiting.delete(release))
  })

  /** Sends a call. If no call gets an answer for a while, the probe is sent, as a timeout takes far longer. */
  watch<A, E>(send: Effect.Effect<A, E>): Effect.Effect<A, E> {
    this.#silentSince ??= monotonicMillis(this.#clock)
    if (!this.#watchingSilence) {
      this.#watchingSilence = true
      this.#fork(this.#watchSilence(silenceMillis))
    }
    this.#inFlight++
    return Effect.ensuring(send, this.#landed)
  }

  #landing(): Effect.Effect<void> {
    const { epoch } = this
    return Effect.sync(() => {
      this.#inFlight--
      if (epoch === this.epoch) return
      this.#overlapping--
      this.#overlappedUntil = monotonicMillis(this.#clock)
    })
  }

  /** A call got an answer, be it a refusal. */
  answered(): void {
    this.#answers++
    this.#silentSince = undefined
  }

  /** Sends a call that has waited. The recovery is not over before such calls are answered or have all ended. */
  repeat<A, E>(send: Effect.Effect<A, E>): Effect.Effect<A, E> {
    this.#repeating++
    return Effect.ensuring(
      send,
      Effect.sync(() => this.#repeating--),
    )
  }

  /** Whether a call that failed on its way should be sent again after `over`. `epoch` is that of its sending. */
  explains(call: Call, error: ApiError, epoch: number, faults: CallFaults): Effect.Effect<boolean> {
    this.#silentSince = undefined
    const othersSucceeded = faults.answersThen !== undefined && faults.answersThen < this.#answers
    faults.answersThen = this.#answers
    if (othersSucceeded) faults.strikes++
    // Calls that keep failing while others succeed must neither stop the bot nor go on for ever.
    if (faults.strikes > maxStrikes) return this.confirm()
    // A call that an earlier outage has swallowed says nothing of how Telegram is now.
    if (faults.strikes === 0 && epoch === this.epoch) this.#noteFailure(call, error)
    if (this.isDown || epoch !== this.epoch) return Effect.succeed(true)
    const hasOneTry = error.reason !== "NotSent" && !isSafeToRepeat(call.method) && !faults.waited
    const probed = hasOneTry ? Effect.tap(this.confirm(), () => this.#awaitOthers(epoch)) : this.confirm()
    return Effect.map(probed, (down) => {
      if (down || epoch !== this.epoch) return true
      if (!othersSucceeded && faults.waited) faults.strikes++
      // Right after an outage, single calls still fail.
      return faults.waited && faults.strikes <= maxStrikes
    })
  }

  /** Sends the probe, or joins one that is on its way. True if it fails, and then Telegram is down. */
  confirm(): Effect.Effect<boolean> {
    return Effect.suspend(() => {
      if (this.#probing !== undefined) return Deferred.await(this.#probing)
      const probing = (this.#probing = Deferred.makeUnsafe<boolean>())
      const settle = (error: ApiError | undefined): void => {
        this.#probing = undefined
        if (error !== undefined) this.#goDown(error)
        Deferred.doneUnsafe(probing, Effect.succeed(error !== undefined))
      }
      const getMe = this.#wire.send({ method: "getMe", params: {}, options: { timeout: probeTimeout } })
      this.#fork(
        Effect.match(getMe, {
          onSuccess: () => settle(undefined),
          onFailure: (error) => settle(isTransient(error) ? error : undefined),
        }),
      )
      return Deferred.await(probing)
    })
  }

  /** The first of several calls that fail together looks like a fault of its own, until the others have failed too. */
  #awaitOthers(epoch: number, millis = togetherMillis): Effect.Effect<void> {
    if (millis <= 0 || this.#inFlight === 0 || epoch !== this.epoch) return Effect.void
    return Effect.flatMap(Effect.sleep(100), () => this.#awaitOthers(epoch, millis - 100))
  }

  #noteFailure(call: Call, error: ApiError): void {
    const chat = targetChatOf(call)
    if (chat === undefined || this.isDown) return
    const now = monotonicMillis(this.#clock)
    // During a recovery the earlier failures still count: getMe can work while every send fails.
    if (this.#state === "up")
      for (const [other, at] of this.#failedChats) if (at < now - togetherMillis) this.#failedChats.delete(other)
    if (this.#failedChats.set(chat, now).size >= severalChats) this.#goDown(error)
  }

  #goDown(error: ApiError): void {
    const before = this.#state
    if (before === "down") return
    this.#state = "down"
    this.#cause = error.message
    this.epoch++
    this.#overlapping = this.#inFlight
    this.#landed = this.#landing()
    if (before === "up") this.#fork(this.#outlast())
  }

  #outlast(): Effect.Effect<void> {
    return Effect.gen({ self: this }, function* () {
      const beganAt = monotonicMillis(this.#clock)
      yield* Effect.logError(`${this.trouble} The bot keeps its work and pauses until Telegram works again.`)
      let probeHasFailed = this.#failedChats.size < severalChats
      for (let round = 0, recoveries = 0, isOver = false; !isOver; round++) {
        yield* Effect.sleep(backoff(round, 250, 5000))
        if (yield* this.confirm()) probeHasFailed = true
        else isOver = yield* this.#recover(backoff(recoveries++, 4, 64), probeHasFailed ? 0 : proofMillis)
      }
      const seconds = Math.round((this.endedAt - beganAt) / 1000)
      yield* Effect.logInfo(`Telegram works again, after ${seconds} s.`)
    })
  }

  /**
   * True if Telegram is up afterwards, and false if it has gone down again. A probe that never failed proves nothing,
   * so then it waits for a call's answer, for `patience` milliseconds at most.
   */
  #recover(firstWave: number, patience: number): Effect.Effect<boolean> {
    return Effect.gen({ self: this }, function* () {
      const answersBefore = this.#answers
      this.#state = "recovering"
      // Those that a wave lets go must be able to tell that there was an outage.
      this.endedAt = monotonicMillis(this.#clock)
      for (let wave = firstWave; !this.isDown; wave *= 2) {
        for (const release of [...this.#waiting].slice(0, wave)) if (this.#waiting.delete(release)) release()
        yield* Effect.sleep(waveMillis)
        if (this.isDown || this.#waiting.size > wave * 2) continue
        const mayBeAnswered =
          this.#repeating + this.#waiting.size > 0 || monotonicMillis(this.#clock) < this.endedAt + patience
        if (this.#answers === answersBefore && mayBeAnswered) continue
        this.#state = "up"
        this.endedAt = monotonicMillis(this.#clock)
        this.#failedChats.clear()
        for (const release of this.#waiting) if (this.#waiting.delete(release)) release()
        return true
      }
      return false
    })
  }

  #watchSilence(millis: number): Effect.Effect<void> {
    return Effect.flatMap(Effect.sleep(millis), () => {
      const left = (this.#silentSince ?? Infinity) + silenceMillis - monotonicMillis(this.#clock)
      if (left > 0 && left < Infinity) return this.#watchSilence(left)
      this.#watchingSilence = false
      this.#silentSince = undefined
      return left > 0 || this.isDown ? Effect.void : Effect.asVoid(this.confirm())
    })
  }
}

const severalChats = 3
const togetherMillis = 2000
/** Longer than the pause between two drafts of a stream. */
const proofMillis = 25_000
/** One long upload must not stop every deadline for as long as it goes on. */
const longestOverlap = 300_000
const silenceMillis = 10_000
const probeTimeout = 10_000
const waveMillis = 250
const maxStrikes = 3
