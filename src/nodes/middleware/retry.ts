import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { backoff } from "../../base/backoff.ts"
import { checkNames, millisOf, requireOption } from "../../base/option-checks.ts"
import { wrapperNode } from "../../dispatch/feature.ts"
import { type Client, withCall } from "../../transport/client/client.ts"
import { movesMoney } from "../../transport/client/methods.ts"
import { type ApiError, isFinalRefusal, isTransient } from "../../transport/errors.ts"
import { InputFile } from "../../transport/files/input-file.ts"
import type { Call } from "../../transport/transport.ts"
import { type Outcome, Thrown, toEffect } from "../../tree/context.ts"
import type { Subtree } from "../../tree/tree.ts"

/** How `retry` tries again. */
export interface RetryOptions {
  /** How many more tries follow the first. Default: 3. */
  readonly times?: number | undefined
  /** The wait before the second try. It doubles each time, up to a minute. Default: 1 second. */
  readonly delay?: Duration.Input | undefined
  /** Which errors to try again for. It gets what was thrown. Default: all but refusals that can never succeed. */
  readonly when?: ((error: unknown) => boolean) | undefined
}

/**
 * Runs the rest of the chain again when it fails, after undoing its changes. The chat's later updates wait meanwhile. A
 * call that succeeded is not made again: the next try is given the same result for the same call.
 *
 * @example
 * ```ts
 * on("message").chain(retry({ times: 5 })).endpoint(({ reply }) => reply("Saved."))
 * ```
 */
export function retry(options: RetryOptions = {}): Subtree<unknown, {}> {
  checkNames("retry", options, ["times", "delay", "when"])
  const { times = 3, when = (error: unknown): boolean => !isFinalRefusal(error) } = options
  requireOption("times", times, typeof times === "number" && times >= 0, "a number from 0 up")
  requireOption("when", when, typeof when === "function", "a function")
  const delay = millisOf("delay", options.delay ?? 1000)
  return wrapperNode<unknown>({ label: `retry ${times} times` }, (_, ctx, rest) => {
    const calls = new CallMemory()
    const attempt = (retries: number): Effect.Effect<Outcome, unknown> => {
      const undo = ctx.savepoint()
      const underWay = ctx.awaitedFromNow()
      return Effect.catchCause(
        Effect.suspend(() => toEffect(rest())),
        (cause) => {
          const failure = ctx.errorOf(cause)
          if (failure === undefined || retries >= times || calls.isRisky || ctx.tx.closed)
            return Effect.failCause(cause)
          const { error } = failure
          if (!when(error instanceof Thrown ? error.cause : error)) return Effect.failCause(cause)
          const wait = backoff(Math.min(retries, 32), delay, Math.max(delay, 60_000))
          ctx.extendDeadline(wait)
          return Effect.logWarning(`A handler failed, and is tried again in ${wait / 1000} s.`, error).pipe(
            Effect.andThen(Effect.sleep(wait)),
            // What the failed try has left running would otherwise change state, and send, beside the next.
            Effect.andThen(untilNone(underWay)),
            Effect.andThen(() => {
              if (calls.isRisky) return Effect.failCause(cause)
              undo()
              calls.rewind()
              return attempt(retries + 1)
            }),
          )
        },
      )
    }
    const unwrap = ctx.wrapClient((client) => withCall(client, (call) => calls.make(client, call)))
    return Effect.ensuring(attempt(0), Effect.sync(unwrap))
  })
}

function untilNone(underWay: () => ReadonlyArray<Fiber.Fiber<unknown, unknown>>): Effect.Effect<void> {
  return Effect.suspend(() => {
    const fibers = underWay()
    if (fibers.length === 0) return Effect.void
    // Whatever awaited them gets a turn to start its next step.
    return Fiber.awaitAll(fibers).pipe(Effect.andThen(Effect.yieldNow), Effect.andThen(untilNone(underWay)))
  })
}

/** The results of a handler's calls, for its next try. */
class CallMemory {
  /** A call that moves money may have been carried out, so the handler must not run again by itself. */
  isRisky = false
  readonly #results = new Map<string, Array<unknown>>()
  /** How often this try has made each call. */
  readonly #made = new Map<string, number>()

  rewind(): void {
    this.#made.clear()
  }

  make(client: Client, call: Call): Effect.Effect<unknown, ApiError> {
    // A look-up changes nothing, and its answer may have changed.
    if (/^get/i.test(call.method)) return client.call(call)
    return Effect.suspend(() => {
      const key = keyOf(call)
      if (key === undefined) return client.call(call)
      const index = this.#made.get(key) ?? 0
      this.#made.set(key, index + 1)
      const results = this.#results.get(key) ?? []
      this.#results.set(key, results)
      if (index in results) return Effect.succeed(results[index])
      return client.call(call).pipe(
        Effect.map((result) => (results[index] = result)),
        Effect.tapError((error) =>
          Effect.sync(() => (this.isRisky ||= movesMoney(call) && isTransient(error) && error.reason !== "NotSent")),
        ),
      )
    })
  }
}

/** Nothing for parameters that are no JSON: the client refuses those with a better message. */
function keyOf({ method, params }: Call): string | undefined {
  try {
    return (
      method +
      JSON.stringify(params, function (this: Record<string, unknown>, name, value: unknown) {
        const given = this[name]
        return given instanceof InputFile ? { file: given.name } : value
      })
    )
  } catch {
    return undefined
  }
}
