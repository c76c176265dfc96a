import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import { formatUnsafe } from "effect/observability/PrometheusMetrics"
import type * as Scope from "effect/Scope"
import { monotonicMillis } from "../base/monotonic.ts"
import { errorNameOf } from "../dispatch/error-name.ts"
import type { Instrument, ObservedRun } from "../dispatch/instrument.ts"
import type { Backlog, TaskResult } from "../inbox/distributor.ts"
import { kindOf } from "../telegram/kinds.ts"
import type { Timer } from "../timers/timer.ts"
import type { Call } from "../transport/transport.ts"

/** Keeps a bot's metrics in Effect's registry, beside the application's own. */
export class Meter implements Instrument {
  readonly #context: Context.Context<never>
  readonly #labelled = new Map<string, Context.Context<never>>()

  constructor(context: Context.Context<never>, botId: number) {
    this.#context = labelled(context, "bot", String(botId))
  }

  around(run: ObservedRun, timer: Timer | undefined, handling: Effect.Effect<TaskResult>): Effect.Effect<TaskResult> {
    const { bot, update, task } = run
    const start = bot.clock.currentTimeMillisUnsafe()
    const kind = update && kindOf(update)
    if (timer?.at !== undefined) jobLag.updateUnsafe(seconds(start - timer.at), this.#with("handler", timer.handler))
    if (kind === undefined) return handling
    wait.updateUnsafe(seconds(start - (task?.arrivedAt ?? start)), this.#context)
    const began = monotonicMillis(bot.clock)
    return Effect.map(handling, (result) => {
      const context = this.#with("kind", kind)
      if (result === "stale") stale.updateUnsafe(1, this.#context)
      else updates.updateUnsafe(1 + (task?.merged?.length ?? 0), context)
      duration.updateUnsafe(seconds(monotonicMillis(bot.clock) - began), context)
      return result
    })
  }

  failed(_: ObservedRun, error: unknown): void {
    errors.updateUnsafe(1, this.#with("error", errorNameOf(error)))
  }

  readonly flooded = ({ method }: Call): void => floods.updateUnsafe(1, this.#with("method", method))

  /** Adds the gauges, which are worked out only when they are read, until the scope closes. */
  watch(
    backlog: () => Backlog,
    trouble: () => string | undefined,
    inOutage: () => boolean,
  ): Effect.Effect<void, never, Scope.Scope> {
    const gauges = [
      [depth, () => backlog().depth],
      [age, () => seconds(backlog().age)],
      [healthy, () => Number(trouble() === undefined)],
      [outage, () => Number(inOutage())],
    ] as const
    const register = ([gauge, read]: (typeof gauges)[number]): { remove(): void } =>
      Metric.registerUnsafe(gauge, this.#context, { get: () => ({ value: read() }), update() {}, modify() {} })
    return Effect.asVoid(
      Effect.acquireRelease(
        Effect.sync(() => gauges.map(register)),
        (registered) => Effect.sync(() => registered.forEach((registration) => registration.remove())),
      ),
    )
  }

  /** The whole registry, in Prometheus's text format. */
  text(): string {
    return formatUnsafe(this.#context)
  }

  #with(label: string, value: string): Context.Context<never> {
    const key = `${label}=${value}`
    let context = this.#labelled.get(key)
    if (context !== undefined) return context
    // Kinds and error names come from outside, and each value is a series that is kept for good.
    if (this.#labelled.size >= maxLabels && value !== "other") return this.#with(label, "other")
    this.#labelled.set(key, (context = labelled(this.#context, label, value)))
    return context
  }
}

const maxLabels = 500
const boundaries = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, Infinity]

const updates = counter("updates_total", "Updates that have been handled and committed.")
const errors = counter("errors_total", "Errors that reached the error handlers.")
const floods = counter("floods_total", "Calls that Telegram answered with 429.")
const stale = counter("stale_total", "Runs of an update that were discarded because it had committed already.")
const duration = histogram("update_duration_seconds", "From the start of an update's handlers to its commit.")
const wait = histogram("update_wait_seconds", "From an update's arrival to the start of its handlers.")
const jobLag = histogram("job_lag_seconds", "How late a job or a timeout started.")
const depth = Metric.gauge("teletree_inbox_depth", { description: "Updates and timers that are waiting or running." })
const age = Metric.gauge("teletree_inbox_age_seconds", { description: "How long ago the oldest of those arrived." })
const outage = Metric.gauge("teletree_telegram_outage", { description: "1 while Telegram is failing, else 0." })
const healthy = Metric.gauge("teletree_healthy", { description: "1 while the health check passes, else 0." })

function counter(name: string, description: string): Metric.Counter<number> {
  return Metric.counter(`teletree_${name}`, { description, incremental: true })
}

function histogram(name: string, description: string): Metric.Histogram<number> {
  return Metric.histogram(`teletree_${name}`, { description, boundaries })
}

function labelled(context: Context.Context<never>, label: string, value: string): Context.Context<never> {
  const attributes = { ...Context.get(context, Metric.CurrentMetricAttributes), [label]: value }
  return Context.add(context, Metric.CurrentMetricAttributes, attributes)
}

/** Another machine's clock can make a span of time look negative. */
function seconds(millis: number): number {
  return Math.max(0, millis) / 1000
}
