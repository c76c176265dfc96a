import type { InlineKeyboardMarkup, LinkPreviewOptions, ParseMode } from "@grammyjs/types"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Latch from "effect/Latch"
import { DeadlineExceeded } from "../../dispatch/errors.ts"
import { transact } from "../../dispatch/perform.ts"
import type { Turn } from "../../dispatch/turn.ts"
import { isTransient } from "../../transport/delivery.ts"
import type { ApiError } from "../../transport/errors.ts"
import { checked, checkNames, millisOf } from "../../transport/options.ts"
import { isPassing } from "../canvas.ts"
import { type Claim, claim, detach } from "./running.ts"
import { type Sequel, sequelOf } from "./sequel.ts"
import { checkSource, drain, type StreamSource } from "./source.ts"
import { GrowingText } from "./text.ts"
import { viewOf } from "./view.ts"

/** How a growing text is shown. */
export interface StreamOptions {
  /** Whether a chunk is added to the text, or is the whole of it, as for a progress bar. Default: `append`. */
  readonly mode?: "append" | "replace" | undefined
  /** The least pause between frames. Default: 1 second for drafts, 1.5 for edits in a private chat, else 3. */
  readonly interval?: Duration.Input | undefined
  /** Whether to use `sendMessageDraft` where it applies. Default: only when appending. */
  readonly draft?: boolean | undefined
  /** Lets the handler end while the stream goes on. Its failure then goes to the error handlers. */
  readonly background?: boolean | undefined
  /** Buttons under the text while it grows, such as Stop. */
  readonly controls?: InlineKeyboardMarkup | undefined
  /** Buttons under the final text. */
  readonly reply_markup?: InlineKeyboardMarkup | undefined
  /** For the final text. While it grows it is shown as it is. */
  readonly parse_mode?: ParseMode | undefined
  readonly link_preview_options?: LinkPreviewOptions | undefined
}

/** How a stream ended. */
export interface Streamed {
  readonly text: string
  readonly cancelled: boolean
}

export function stream(
  turn: Turn,
  source: StreamSource,
  options: StreamOptions & Sequel,
): Effect.Effect<Streamed | undefined, ApiError> {
  const { mode = "append", interval } = options
  checkSource(source)
  checkNames("stream", options, optionNames)
  const sequel = sequelOf(turn, options)
  checked("mode", mode, mode === "append" || mode === "replace", '"append" or "replace"')
  const pause = interval === undefined ? undefined : millisOf("interval", interval)
  const run = (held: Claim): Effect.Effect<Streamed, ApiError> =>
    Effect.ensuring(show(turn, source, { ...options, pause }, held), held.release)
  if (!options.background) return Effect.flatMap(claim(turn), run)

  const report = (error: unknown): Effect.Effect<void> =>
    Effect.ignore(transact(turn.engine, (later) => later.report(error), turn.work.place))
  return Effect.flatMap(claim(turn), (held) =>
    Effect.withFiber(({ context }) => {
      const reported = Effect.catchCause(Effect.flatMap(run(held), sequel), (cause) => {
        const failure = turn.errorOf(cause)
        return failure === undefined ? Effect.void : report(failure.error)
      })
      detach(turn.engine, held, Effect.provideContext(reported, context))
      return Effect.undefined
    }),
  )
}

const optionNames = [
  "mode",
  "interval",
  "draft",
  "background",
  "controls",
  "reply_markup",
  "parse_mode",
  "link_preview_options",
  "onDone",
  "uses",
]

/** A draft fades after 30 seconds. */
const draftRefresh = 20_000

const finalRetries = 3

const show = Effect.fnUntraced(function* (
  turn: Turn,
  source: StreamSource,
  options: StreamOptions & { readonly pause: number | undefined },
  held: Claim,
): Effect.fn.Return<Streamed, ApiError> {
  const view = viewOf(turn, options)
  const text = new GrowingText(options.mode === "replace")
  const grown = Latch.makeUnsafe()
  const over = Latch.makeUnsafe()
  let lastChunkAt = turn.now()
  let nextFrameAt = 0
  const until = (time: number): Effect.Effect<void> =>
    time > turn.now() ? Effect.sleep(time - turn.now()) : Effect.void

  // A frame that is on its way is never interrupted: a send whose answer is not read would be made twice.
  const framing = Effect.gen(function* () {
    while (true) {
      const due = view.drafting ? Effect.timeoutOption(grown.await, draftRefresh) : grown.await
      yield* Effect.raceFirst(over.await, Effect.andThen(until(nextFrameAt), due))
      if (over.isOpen()) return
      grown.closeUnsafe()
      const frame = text.read(false)
      yield* Effect.catch(view.frame(frame), (error) => (isPassing(error) ? grown.open : Effect.fail(error)))
      if (frame.text.trim() !== "") nextFrameAt = turn.now() + (options.pause ?? view.interval)
    }
  })
  const reading = drain(source, (chunk) => {
    text.add(chunk)
    lastChunkAt = turn.now()
    if (!options.background) turn.extendDeadline()
    grown.openUnsafe()
  })
  // In a handler, its own deadline ends a source that has fallen silent.
  const stalling = Effect.gen(function* () {
    const { deadline } = turn.engine.settings
    if (!options.background || !Number.isFinite(deadline)) return yield* Effect.never
    while (turn.now() < lastChunkAt + deadline) yield* until(lastChunkAt + deadline)
    const message = `A stream got nothing from its source for ${deadline / 1000} s. If it needs longer, raise the deadline option.`
    return yield* Effect.fail(new DeadlineExceeded({ message }))
  })
  const finish = Effect.suspend(() => view.finish(text.read(true)))
  const salvage = Effect.ignore(Effect.timeout(Effect.interruptible(finish), 5000))

  const framer = yield* Effect.forkChild(framing)
  const growing = Effect.gen(function* () {
    const ends = [Effect.as(reading, false), Effect.as(held.cancelled, true), Effect.as(Fiber.join(framer), false)]
    const ended = yield* Effect.exit(Effect.raceAllFirst([...ends, stalling]))
    over.openUnsafe()
    yield* Fiber.await(framer)
    if (!view.drafting) yield* Effect.raceFirst(held.cancelled, until(nextFrameAt))
    return ended
  })
  const ended = yield* Effect.onInterrupt(growing, () => Effect.andThen(Fiber.interrupt(framer), salvage))
  // The client does not repeat a send that may have arrived. But no later frame makes up for this one, and a draft fades.
  const deliver = (retries: number): Effect.Effect<void, ApiError> =>
    Effect.suspend(() => {
      turn.extendDeadline()
      return Effect.catch(finish, (error) =>
        retries > 0 && isTransient(error) && error.reason !== "NotSent"
          ? Effect.delay(deliver(retries - 1), view.interval)
          : Effect.fail(error),
      )
    })
  yield* Exit.isSuccess(ended) ? deliver(finalRetries) : Effect.ignore(deliver(finalRetries))
  // Only a background stream fails by its deadline, and that error goes straight to the error handlers.
  return { cancelled: yield* ended as Exit.Exit<boolean, ApiError>, text: text.read(true).text }
})
