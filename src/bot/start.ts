import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import { SetupError } from "../base/setup-error.ts"
import { CheckedAwaitScope } from "../dispatch/forgotten-await.ts"
import type { TestHooks } from "../dispatch/instrument.ts"
import { AwaitScope } from "../tree/awaitable.ts"
import { Bot, makeBot } from "./bot.ts"
import { hostKey } from "./host.ts"
import { launch, type LaunchExtras, type RunningBot } from "./lifecycle.ts"
import type {
  AnyTrees,
  Complete,
  DependenciesIn,
  ErrorsIn,
  LateIn,
  OptionsFor,
  Rooted,
  RunOptions,
  ServicesIn,
  Trees,
} from "./options.ts"
import type { AnyOptions } from "./settings.ts"

/** A bot that `start` has started. */
export interface StartedBot<S = unknown> extends Bot<S> {
  /** Takes no more updates, finishes those that have arrived within `stopTimeout`, and closes everything. */
  stop(): Promise<void>
  /** Resolves once the bot has stopped. If it had to stop, as for a revoked token, it rejects with a `SetupError`. */
  readonly stopped: Promise<void>
}

/**
 * Starts a bot and hands it over, for a program that decides itself when to stop. It rejects with a `SetupError`.
 *
 * @example
 * ```ts
 * const handler = on("message").endpoint(({ reply }) => reply("Hello."))
 * const bot = await start(handler)
 * process.once("SIGTERM", () => void bot.stop())
 * ```
 */
export function start<const T extends AnyTrees>(trees: Complete<T> & Rooted<T>): Promise<StartedBot<never>>
export function start<const T extends AnyTrees, S = never, P = {}, A = never>(
  trees: T & Rooted<T>,
  options: OptionsFor<ErrorsIn<T>, ServicesIn<T>, S, P, A>,
): Promise<StartedBot<S | ServicesIn<T> | DependenciesIn<P>>>
export function start(trees: Trees, options?: AnyOptions): Promise<StartedBot> {
  return startBot(trees, options ?? {}).then(({ bot }) => bot)
}

/**
 * The bot as a layer, for an Effect application: it runs while the layer is in use, on the application's services,
 * logger and clock. If it cannot go on it logs why, and `bot.trouble()` says so.
 */
export function layer<const T extends Trees, S = never, P = {}, A = never>(
  trees: T,
  options?: RunOptions<ErrorsIn<T>, S, P, A>,
): Layer.Layer<Bot, SetupError, Exclude<ServicesIn<T> | LateIn<A>, S | DependenciesIn<P>>> {
  return Layer.effect(
    Bot,
    Effect.gen(function* () {
      const { bot, running } = yield* openBot(trees, options ?? {}, { hosted: true }, new AwaitScope())
      yield* Effect.forkScoped(Effect.catch(running.fatal, ({ message }) => Effect.logFatal(message)))
      return bot
    }),
  )
}

export interface StartExtras {
  /** Gives up the start. */
  readonly signal?: AbortSignal | undefined
  readonly hooks?: TestHooks | undefined
  /** Replaces the default logger, and may bring a clock. */
  readonly environment?: Layer.Layer<never> | undefined
}

export async function startBot(
  trees: Trees,
  options: AnyOptions,
  { signal, hooks, environment }: StartExtras = {},
): Promise<{ readonly bot: StartedBot; readonly running: RunningBot }> {
  const scope = Scope.makeUnsafe()
  const close = Scope.close(scope, Exit.void)
  const opening = Effect.flatMap(Layer.build(environment ?? Layer.empty), (context) =>
    Effect.provideContext(
      openBot(trees, options, { hooks, hosted: environment !== undefined }, new CheckedAwaitScope()),
      context,
    ),
  )
  const { bot, running } = await Effect.runPromise(
    Effect.onError(Scope.provide(opening, scope), () => close),
    { signal },
  )

  let requestStop = (): void => {}
  const requested = new Promise<void>((resolve) => (requestStop = resolve))
  const untilStop = Effect.raceFirst(
    running.fatal,
    Effect.promise(() => requested),
  )
  const stopped = Effect.runPromise(Effect.ensuring(untilStop, close))
  const stop = (): Promise<void> => {
    requestStop()
    return stopped.catch(() => {})
  }
  return { bot: Object.assign(bot, { stop, stopped }), running }
}

const openBot = Effect.fnUntraced(function* (
  trees: Trees,
  options: AnyOptions,
  extras: LaunchExtras,
  runner: AwaitScope,
): Effect.fn.Return<{ bot: Bot; running: RunningBot }, SetupError, Scope.Scope> {
  // A host brings test hooks. Any other bot would go round it, to wherever its own options point.
  if (hostKey in globalThis && extras.hooks === undefined) {
    return yield* new SetupError({ message: "The playground opens a file that calls run or repl, not start or layer." })
  }
  const ended = Deferred.makeUnsafe<never>()
  yield* Effect.addFinalizer(() => {
    const reason = new Error("The bot has stopped.")
    runner.abort(reason)
    return Deferred.die(ended, reason)
  })
  const running = yield* launch(trees, options, extras)
  runner.services = running.dispatcher.services
  return { bot: makeBot(running, runner, Deferred.await(ended)), running }
})
