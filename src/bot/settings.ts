import type { Update } from "@grammyjs/types"
import type * as Layer from "effect/Layer"
import { readEnv } from "../base/environment.ts"
import { millisOf, requireOption } from "../base/option-checks.ts"
import type { FailedLimits } from "../inbox/failed.ts"
import { type MetricsSettings, metricsSettingsOf } from "../observability/options.ts"
import type { WebhookOptions } from "../transport/webhook/options.ts"
import type { RunOptions } from "./options.ts"

/** The dispatcher's options, checked and with their defaults. Durations are in milliseconds. */
export interface Settings {
  readonly onError: ReadonlyArray<(values: object) => unknown>
  readonly onUnhandled: ((values: object) => unknown) | undefined
  readonly lane: ((update: Update) => string | number | undefined) | undefined
  readonly concurrency: number
  readonly maxPending: number
  readonly deadline: number
  readonly stopTimeout: number
  readonly startTimeout: number
  readonly keepFailed: FailedLimits | undefined
  /** The most timers that are waiting or running at once. */
  readonly timerSlots: number
  readonly webhook: WebhookOptions | undefined
  /** The process may be frozen between requests, and others may run beside it. */
  readonly serverless: boolean
  readonly metrics: MetricsSettings | undefined
}

/** Throws a `SetupError`. */
export function settingsOf(options: AnyOptions): Settings {
  const { concurrency = 512, maxPending = 100_000, deadline = 90_000, stopTimeout = 20_000 } = options
  const onError: ReadonlyArray<unknown> = [options.onError ?? []].flat()
  for (const handler of onError)
    requireOption("onError", handler, typeof handler === "function", "a function or a list of them")
  for (const name of ["onUnhandled", "lane"] as const)
    requireOption(name, options[name], options[name] === undefined || typeof options[name] === "function", "a function")
  const fromEnvironment = readEnv("BOT_WEBHOOK_URL") && !options.transport ? {} : undefined
  const webhook: WebhookOptions | undefined =
    options.webhook === false ? undefined : (options.webhook ?? fromEnvironment)
  if (options.cluster !== undefined) checkCluster(options, webhook)
  const withProvided =
    (handler: unknown): Settings["onError"][number] =>
    (values) =>
      (handler as Settings["onError"][number])({ ...fieldsOf(options.provide ?? {}), ...values })
  return {
    onError: onError.map(withProvided),
    onUnhandled: options.onUnhandled === undefined ? undefined : withProvided(options.onUnhandled),
    lane: options.lane,
    concurrency: requireOption("concurrency", concurrency, concurrency >= 1, "a number from 1 up"),
    maxPending: requireOption("maxPending", maxPending, maxPending >= 1, "a number from 1 up"),
    deadline: millisOf("deadline", deadline),
    stopTimeout: millisOf("stopTimeout", stopTimeout),
    startTimeout: millisOf("startTimeout", options.startTimeout ?? 30_000),
    keepFailed: failedLimitsOf(options.keepFailed),
    // Under pacing they take turns to send, and a chat whose timer waits for its turn waits with it.
    timerSlots: Math.min(Math.max(1, Math.floor(concurrency * 0.75)), options.pacing ? 96 : Infinity),
    webhook,
    serverless: options.cluster === undefined && (webhook?.untilHandled ?? false),
    metrics: metricsSettingsOf(options.metrics),
  }
}

function failedLimitsOf(option: AnyOptions["keepFailed"]): FailedLimits | undefined {
  if (option === false) return undefined
  const { for: duration = "7 days", max = 10_000 } = (option !== true && option) || {}
  const millis = millisOf("keepFailed.for", duration)
  requireOption("keepFailed.for", millis, millis > 0, "longer than 0; to keep nothing, set keepFailed to false")
  return {
    millis,
    max: requireOption(
      "keepFailed.max",
      max,
      max >= 1 && (Number.isInteger(max) || max === Infinity),
      "a whole number from 1 up",
    ),
  }
}

function checkCluster({ cluster, transport, polling }: AnyOptions, webhook: WebhookOptions | undefined): void {
  requireOption("cluster", cluster, typeof cluster?.join === "function", 'cluster("redis://...") from teletree/cluster')
  requireOption("transport", transport, !transport, "left out in a cluster, which uses the Bot API over HTTP")
  const drops = (webhook ?? polling)?.dropPending
  requireOption("dropPending", drops, !drops, "off in a cluster, where every restart and failover would lose updates")
}

/** An object's fields, with the getters of its class. */
function fieldsOf(object: object): object {
  const namesIn = (at: object | null): ReadonlyArray<string> =>
    at === null || at === Object.prototype
      ? []
      : [...Object.getOwnPropertyNames(at), ...namesIn(Object.getPrototypeOf(at) as object | null)]
  return Object.fromEntries(namesIn(object).map((name) => [name, object[name as never]]))
}

/** Options whose types have been checked against their tree, and are no longer needed. */
export interface AnyOptions extends Omit<RunOptions, "services" | "provide" | "onError" | "onUnhandled"> {
  readonly services?: Layer.Layer<never, unknown> | undefined
  readonly provide?: unknown
  readonly onError?: unknown
  readonly onUnhandled?: unknown
}
