import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { SetupError } from "../transport/errors.ts"
import { openPolling } from "../transport/polling.ts"
import type { Intake, Source, SourceContext } from "../transport/transport.ts"
import type { WebhookReceiver } from "../transport/webhook/options.ts"
import { nodesOf } from "../tree/build.ts"
import type { Node } from "../tree/node.ts"
import { allowedUpdatesOf } from "./allowed-updates.ts"
import type { Engine, Probe } from "./engine.ts"
import { makeIntake } from "./intake.ts"
import { type Machinery, openEngine } from "./open-engine.ts"
import type { Trees } from "./options.ts"
import { transact } from "./perform.ts"
import { replayInbox } from "./replay.ts"
import type { AnyOptions } from "./settings.ts"
import { makeTask } from "./task.ts"

/** A bot that is taking updates. Closing its scope stops it gracefully. */
export interface Running extends Machinery {
  readonly intake: Intake
  readonly receiver: WebhookReceiver | undefined
  /** Fails when the bot cannot go on. */
  readonly fatal: Effect.Effect<never, SetupError>
  /** Why the bot is not working, if it is not. */
  trouble(): string | undefined
  /** Drops everything where it stands, as the death of the process would. The scope still has to be closed. */
  crash(): void
}

export const launch = Effect.fnUntraced(function* (
  trees: Trees,
  options: AnyOptions,
  probe?: Probe,
): Effect.fn.Return<Running, SetupError, Scope.Scope> {
  const lines = [trees].flat().map((tree) => nodesOf(tree, "run"))
  const services = yield* Layer.build(options.services ?? Layer.empty).pipe(
    Effect.mapError((cause) => new SetupError({ message: `The services could not be built: ${String(cause)}` })),
  )
  return yield* Effect.provideContext(begin(lines, options, probe), services)
})

const begin = Effect.fnUntraced(function* (
  lines: ReadonlyArray<ReadonlyArray<Node>>,
  options: AnyOptions,
  probe: Probe | undefined,
): Effect.fn.Return<Running, SetupError, Scope.Scope> {
  const machinery = yield* openEngine(lines, options, probe)
  const { engine, lanes, background } = machinery
  let phase: "running" | "stopping" | "crashed" = "running"
  let source: (Source & { readonly receiver?: WebhookReceiver }) | undefined
  const trouble = (): string | undefined =>
    phase === "running" ? (engine.vault.trouble ?? source?.trouble()) : "The bot is stopping."

  if (engine.vault.durable) yield* replayInbox(engine, lanes)
  for (const { start } of engine.extensions.values()) {
    if (start === undefined) continue
    yield* Effect.catch(transact(engine, start), (error) => Effect.sync(() => lanes.add(makeTask("~start", { error }))))
  }

  const intake = makeIntake(engine, lanes, () => phase !== "running")
  const allowedUpdates = options.allowedUpdates ?? allowedUpdatesOf(lines)
  const feeders: Array<Fiber.Fiber<unknown, unknown>> = []
  const stop = Effect.suspend(() => {
    if (phase !== "running") return Effect.void
    phase = "stopping"
    return drain(machinery, feeders, source)
  })
  // A webhook takes updates as soon as it listens, so even a start that then fails has some to finish.
  const opened = yield* Effect.onError(openSource(engine, options, { intake, allowedUpdates }, trouble), () => stop)
  source = opened
  yield* Effect.addFinalizer(() => stop)

  const fatal = Deferred.makeUnsafe<never, SetupError>()
  for (const feeder of [opened.run, engine.alarm.run]) {
    const watched = Effect.onError(feeder, (cause) =>
      phase === "running" ? Deferred.failCause(fatal, cause) : Effect.void,
    )
    feeders.push(yield* Effect.forkDetach(watched))
  }
  const crash = (): void => {
    phase = "crashed"
    lanes.halt()
    background.halt()
    for (const feeder of feeders) feeder.interruptUnsafe()
  }
  return { ...machinery, intake, receiver: opened.receiver, fatal: Deferred.await(fatal), trouble, crash }
})

function openSource(
  { client, settings: { webhook } }: Engine,
  options: AnyOptions,
  context: SourceContext,
  health: () => string | undefined,
): Effect.Effect<Source & { readonly receiver?: WebhookReceiver }, SetupError, Scope.Scope> {
  if (client.wire.source !== undefined) return client.wire.source(context)
  if (webhook === undefined) return openPolling(client, context, options.polling)
  return Effect.flatMap(
    Effect.promise(() => import("../transport/webhook/open.ts")),
    ({ openWebhook }) => openWebhook(client, context, webhook, { health }),
  )
}

/** Stops taking updates, handles those that have arrived for as long as it may, and tells Telegram how far it got. */
const drain = Effect.fnUntraced(function* (
  { engine, lanes, background }: Machinery,
  feeders: ReadonlyArray<Fiber.Fiber<unknown, unknown>>,
  source: Source | undefined,
): Effect.fn.Return<void> {
  const finishing = Effect.gen(function* () {
    yield* Fiber.interruptAll(feeders)
    // An empty admission ends once those before it have reached their lanes.
    if (!engine.inbox.idle) yield* engine.inbox.admit([])
    yield* lanes.progress.until(() => lanes.pending === 0)
  })
  yield* Effect.timeoutOption(Effect.interruptible(finishing), engine.settings.stopTimeout)
  const unfinished = lanes.halt()
  background.halt()
  const { durable } = engine.vault
  if (unfinished.length > 0) {
    const fate = durable
      ? "They stay in the inbox for the next start."
      : "Telegram still has the latest of them; a durable storage would keep them all."
    yield* Effect.logWarning(`The stopTimeout passed with ${lanes.pending} updates unfinished. ${fate}`)
  }
  if (source === undefined) return
  const lowest = unfinished.reduce((low, task) => Math.min(low, task.subject?.update?.update_id ?? low), Infinity)
  yield* Effect.interruptible(source.confirm(durable || lowest === Infinity ? undefined : lowest))
})
