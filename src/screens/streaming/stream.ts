import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Latch from "effect/Latch"
import { monotonicMillis } from "../../base/monotonic.ts"
import { DeadlineExceeded } from "../../dispatch/errors.ts"
import type { HandlerContext } from "../../dispatch/feature.ts"
import { type ApiError, isTransient } from "../../transport/errors.ts"
import { isTemporary } from "../message-group.ts"
import { StreamContent } from "./content.ts"
import { watchLane } from "./incoming.ts"
import { keepLastText } from "./last-text.ts"
import { type OnDoneOptions, onDoneRunner } from "./on-done.ts"
import { readOptions, type StreamOptions, type StreamSettings } from "./options.ts"
import { Pace } from "./pace.ts"
import { beginStream, detach, type RunningStream, stopGivesUp } from "./running.ts"
import { checkSource, drain, type StreamSource } from "./source.ts"
import { StreamView } from "./view.ts"

/** How a stream ended. */
export interface Streamed {
  /** The source's own words, with any Markdown as it was written. */
  readonly text: string
  /** Whether the reason is other than `done`. */
  readonly cancelled: boolean
  /** `stopped`: by Stop or `cancelStream`. `replaced`: by a screen, a stream or a text. `shutdown`: by the bot's stop. */
  readonly reason: "done" | "stopped" | "replaced" | "shutdown"
}

export function stream(
  ctx: HandlerContext,
  source: StreamSource,
  options: StreamOptions & OnDoneOptions,
): Effect.Effect<Streamed | undefined, ApiError> {
  checkSource(source)
  const settings = readOptions(options)
  const runOnDone = onDoneRunner(ctx, options)
  const begin = beginStream(ctx, settings.incoming)
  const run = (running: RunningStream): Effect.Effect<Streamed, ApiError> =>
    Effect.ensuring(Effect.scoped(show(ctx, source, settings, running)), running.shown.open)
  if (!options.background) {
    return Effect.flatMap(begin, (running) =>
      Effect.ensuring(
        run(running),
        Effect.sync(() => running.end()),
      ),
    )
  }

  return Effect.flatMap(begin, (running) =>
    Effect.withFiber(({ context }) => {
      const report = (error: unknown): Effect.Effect<void> => {
        // An error handler may navigate, which waits for the stream's end.
        running.end()
        return Effect.ignore(ctx.bot.transact((later) => later.report(error), ctx.task.place))
      }
      const whole = Effect.flatMap(run(running), (result) => runOnDone(result, running))
      const reported = Effect.catchCause(whole, (cause) => {
        const failure = ctx.errorOf(cause)
        return failure === undefined ? Effect.void : report(failure.error)
      })
      detach(ctx.bot, running, Effect.provideContext(reported, context))
      return Effect.undefined
    }),
  )
}

/** A draft fades after 30 seconds, and "typing…" after 5. */
const draftRefresh = 20_000
const typingRefresh = 4000

/** How long the last text waits for a draft that is on its way, which would show again if it arrived later. */
const draftGrace = 1000

/** A model may think for minutes before its first word. */
const firstSilence = 300_000

const finalRetries = 3

const show = Effect.fnUntraced(function* (
  ctx: HandlerContext,
  source: StreamSource,
  settings: StreamSettings,
  running: RunningStream,
) {
  const content = new StreamContent(settings)
  const view = new StreamView(ctx, content, settings, running.id)
  const pace = new Pace(ctx.bot, view.target)
  yield* Effect.addFinalizer(() => Effect.sync(() => pace.leave()))
  const grown = Latch.makeUnsafe()
  const over = Latch.makeUnsafe()
  const now = (): number => monotonicMillis(ctx.bot.clock)
  let lastChunkAt = now()

  const paced = <E>(work: Effect.Effect<void, E>): Effect.Effect<void, E> =>
    Effect.suspend(() => {
      const { calls } = view
      return Effect.ensuring(
        work,
        Effect.sync(() => pace.spent(view.calls - calls, view.interval)),
      )
    })
  // A message that is on its way is never interrupted: a send whose answer is not read would be made twice.
  const framing = Effect.gen(function* () {
    // A source that has its text ready needs no sign of life.
    yield* Effect.yieldNow
    if (!grown.isOpen() && !over.isOpen()) yield* Effect.ignore(view.placeholder())
    yield* Effect.forkChild(Effect.forever(Effect.andThen(Effect.suspend(typing), Effect.sleep(typingRefresh))))
    let backOff = 0
    while (true) {
      const due = view.drafting ? Effect.timeoutOption(grown.await, draftRefresh) : grown.await
      const waits = [
        backOff > 0 ? Effect.sleep(backOff) : pace.pause,
        due,
        Effect.suspend(() => pace.turn(view.interval)),
      ]
      yield* Effect.raceFirst(over.await, Effect.all(waits))
      if (over.isOpen()) return
      grown.closeUnsafe()
      backOff = 0
      yield* Effect.catch(paced(view.frame()), (error) => {
        backOff = Math.max(view.interval, error._tag === "TelegramError" ? (error.retryAfter ?? 0) * 1000 : 0, 1)
        return isTemporary(error) ? grown.open : Effect.fail(error)
      })
    }
  })
  const typing = (): Effect.Effect<void> => (over.isOpen() ? Effect.void : view.typing())
  const reading = drain(source, (chunk) => {
    lastChunkAt = now()
    if (content.add(chunk)) grown.openUnsafe()
  })
  const stalling = Effect.gen(function* () {
    const { deadline } = ctx.bot.settings
    const usual = settings.maxSilence ?? deadline
    if (!Number.isFinite(usual)) return yield* Effect.never
    const limit = (): number => settings.maxSilence ?? (content.text === "" ? Math.max(usual, firstSilence) : usual)
    while (now() < lastChunkAt + limit()) yield* Effect.sleep(Math.min(usual, lastChunkAt + limit() - now()))
    const message = `A stream got nothing from its source for ${limit() / 1000} s. If it needs longer, raise its maxSilence option.`
    // It passes for a handler's deadline, which no type of a handler's errors names.
    return yield* Effect.fail(new DeadlineExceeded({ message }) as never)
  })
  const finish = paced(view.finish())
  const sendPartial = Effect.ignore(Effect.timeout(Effect.interruptible(finish), 5000))
  // A stream that its handler waits for is kept with its update, which is replayed or listed as failed.
  const unlessStopped = <E>(work: Effect.Effect<unknown, E>, instead: Effect.Effect<void>): Effect.Effect<void, E> =>
    settings.background
      ? Effect.flatMap(Effect.raceFirst(Effect.as(stopGivesUp(ctx.bot), true), Effect.as(work, false)), (stopped) =>
          stopped ? instead : Effect.void,
        )
      : Effect.asVoid(work)

  const framer = yield* Effect.forkChild(framing)
  const growing = Effect.gen(function* () {
    const ends: Array<Effect.Effect<Streamed["reason"], ApiError>> = [
      Effect.as(reading, "done"),
      running.cancelled,
      Effect.as(Fiber.join(framer), "done"),
      stalling,
      settings.background ? Effect.never : watchLane(ctx, running),
    ]
    const ended = yield* Effect.exit(Effect.raceAllFirst(ends))
    over.openUnsafe()
    const lastFrame = view.sendingDraft ? Effect.timeoutOption(Fiber.await(framer), draftGrace) : Fiber.await(framer)
    yield* unlessStopped(Effect.asVoid<unknown, never, never>(lastFrame), Effect.void)
    yield* Fiber.interrupt(framer)
    if (!view.drafting) yield* Effect.raceFirst(running.cancelled, pace.pause)
    return ended
  })
  const ended = yield* Effect.onInterrupt(growing, () => Effect.andThen(Fiber.interrupt(framer), sendPartial))
  // The client does not retry a send that may have arrived. The final text is retried anyway, or it could be lost.
  const deliver = (retries: number): Effect.Effect<void, ApiError> =>
    Effect.suspend(() => {
      ctx.extendDeadline()
      return Effect.catch(finish, (error) =>
        retries > 0 && isTransient(error) && error.reason !== "NotSent"
          ? Effect.delay(deliver(retries - 1), view.interval)
          : Effect.fail(error),
      )
    })
  const keepOr = <E>(otherwise: Effect.Effect<void, E>): Effect.Effect<void, E> =>
    Effect.suspend(() => {
      const last = view.lastText()
      return last === undefined ? otherwise : keepLastText(ctx, last)
    })
  const delivery = Effect.catch(unlessStopped(deliver(finalRetries), keepOr(Effect.void)), (error) =>
    settings.background && isTemporary(error) ? keepOr(Effect.fail(error)) : Effect.fail(error),
  )
  yield* Exit.isSuccess(ended) ? delivery : Effect.ignore(delivery)
  const reason = yield* ended
  return { text: content.text, cancelled: reason !== "done", reason } satisfies Streamed
})
