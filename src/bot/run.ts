import * as Effect from "effect/Effect"
import { SetupError } from "../base/setup-error.ts"
import { on, type On } from "../nodes/on.ts"
import type { ErrorOf, ServicesOf } from "../tree/results.ts"
import { checkReplHandler } from "./arguments.ts"
import { loadEnvFile } from "./env-file.ts"
import { type Host, hostKey } from "./host.ts"
import type { AnyTrees, Complete, ErrorsIn, NeedingNone, OptionsFor, Rooted, ServicesIn, Trees } from "./options.ts"
import type { AnyOptions } from "./settings.ts"
import { startBot } from "./start.ts"

/**
 * Runs a bot as the program, until SIGINT or SIGTERM; then it finishes what has arrived and resolves. If the bot cannot
 * run, it prints one line that says why and sets a failing exit code.
 *
 * @example
 * ```ts
 * await run(on("message").chain(hasText).endpoint(({ text, reply }) => reply(text)))
 * ```
 */
export function run<const T extends AnyTrees>(trees: Complete<T> & Rooted<T>): Promise<void>
export function run<const T extends AnyTrees, S = never, P = {}, A = never>(
  trees: T & Rooted<T>,
  options: OptionsFor<ErrorsIn<T>, ServicesIn<T>, S, P, A>,
): Promise<void>
export function run(trees: Trees, options?: AnyOptions): Promise<void> {
  return runTrees(trees, options ?? {})
}

/**
 * Runs a bot that hands every message to one function.
 *
 * @example
 * ```ts
 * await repl(({ reply }) => reply("Hello."))
 * ```
 */
export function repl<X>(handler: ((values: On<"message">) => X) & NeedingNone<ServicesOf<X>>): Promise<void>
export function repl<X, S = never, P = {}, A = never>(
  handler: (values: On<"message">) => X,
  options: OptionsFor<ErrorOf<X>, ServicesOf<X>, S, P, A>,
): Promise<void>
export function repl(handler: (values: On<"message">) => unknown, options?: AnyOptions): Promise<void> {
  checkReplHandler(handler)
  return runTrees(on("message").endpoint(handler), options ?? {})
}

export async function runTrees(trees: Trees, options: AnyOptions): Promise<void> {
  const host = (globalThis as { [hostKey]?: Host })[hostKey]
  if (host !== undefined) return host(trees, options)

  active++
  const interrupted = new AbortController()
  const release = onStopSignal(() => interrupted.abort())
  // Node would end the process, as for `ids.forEach(async ...)` when one of the users has blocked the bot. Replayed
  // updates run before the start is over, and so before there is a logger.
  const early: Array<unknown> = []
  let logStray = (reason: unknown): unknown => early.push(reason)
  const strayRejection = (reason: unknown): void => void logStray(reason)
  process.on("unhandledRejection", strayRejection)
  try {
    loadEnvFile()
    const { bot, running } = await startBot(trees, options, { signal: interrupted.signal })
    const log = (text: string): unknown => Effect.runForkWith(running.dispatcher.services)(Effect.logInfo(text))
    const stop = (): void => {
      if (running.lanes.pending > 0)
        log("Stopping once the updates that have arrived are done. Signal again to force it.")
      void bot.stop()
    }
    logStray = (reason) =>
      Effect.runForkWith(running.dispatcher.services)(
        Effect.logError("A promise was rejected and nothing awaited it.", reason),
      )
    for (const reason of early.splice(0)) logStray(reason)
    log(`${bot.me.username ? `@${bot.me.username}` : "The bot"} is running.`)
    if (interrupted.signal.aborted) stop()
    interrupted.signal.addEventListener("abort", stop)
    await bot.stopped
  } catch (error) {
    if (error instanceof SetupError) {
      process.stderr.write(`${error.message}\n`)
      process.exitCode = 1
    } else if (!interrupted.signal.aborted) throw error
  } finally {
    active--
    release()
    // A call that a handler left on a timer fails from now on, and must not turn a clean stop into a crash.
    if (!interrupted.signal.aborted) process.off("unhandledRejection", strayRejection)
  }
  // The signal would have ended the process. A timer or socket that a handler left behind must not keep it now.
  setTimeout(() => active === 0 && process.exit(), 2000).unref()
}

/** A program may run several bots, and the first to end must not take the others with it. */
let active = 0

/** Calls `stop` at the first signal and ends the process at the second. Gives a function that stops listening. */
function onStopSignal(stop: () => void): () => void {
  let firstAt: number | undefined
  const listener = (signal: "SIGINT" | "SIGTERM"): void => {
    // npm passes on the signal that the terminal has also sent, so one Ctrl-C can arrive twice.
    if (firstAt !== undefined && performance.now() - firstAt > 50) process.exit(signal === "SIGINT" ? 130 : 143)
    firstAt ??= performance.now()
    stop()
  }
  process.on("SIGINT", listener).on("SIGTERM", listener)
  return () => {
    const remove = (): unknown => process.off("SIGINT", listener).off("SIGTERM", listener)
    // The same Ctrl-C may still be on its way.
    if (firstAt === undefined) remove()
    else setTimeout(remove, 100).unref()
  }
}
