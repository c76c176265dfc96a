import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { openClient } from "../transport/client.ts"
import type { Endpoint } from "../transport/endpoint.ts"
import type { SetupError } from "../transport/errors.ts"
import { identify } from "../transport/identify.ts"
import { asSetupError } from "../transport/options.ts"
import { Watchdog } from "../transport/watchdog.ts"
import { link, linkTraced } from "../tree/link.ts"
import type { Node } from "../tree/node.ts"
import { Alarm } from "./alarm.ts"
import { Background } from "./background.ts"
import { Committer } from "./committer.ts"
import type { Distributor } from "./distributor.ts"
import type { Engine, Probe } from "./engine.ts"
import { extensionsOf } from "./extension.ts"
import { Inbox } from "./inbox.ts"
import { Lanes } from "./lanes.ts"
import { localDistributor } from "./local-distributor.ts"
import { migrate } from "./migration.ts"
import type { Meter } from "./observability/meter.ts"
import type { Spans } from "./observability/spans.ts"
import { openVault } from "./open-vault.ts"
import { perform } from "./perform.ts"
import { type AnyOptions, settingsOf } from "./settings.ts"
import type { Vault } from "./vault.ts"

export interface Machinery {
  readonly engine: Engine
  /** The tasks in this process's memory. In a cluster, those are only the ones that are never stored. */
  readonly lanes: Lanes
  readonly distributor: Distributor
  readonly meter: Meter | undefined
  readonly background: Background
}

/** Connects to Telegram and the storage and puts the parts together. No update is taken yet. */
export const openEngine = Effect.fnUntraced(function* (
  trees: ReadonlyArray<ReadonlyArray<Node>>,
  options: AnyOptions,
  endpoint: Endpoint,
  probe: Probe | undefined,
): Effect.fn.Return<Machinery, SetupError, Scope.Scope> {
  const settings = yield* Effect.try({ try: () => settingsOf(options), catch: asSetupError })
  const extensions = yield* Effect.try({ try: () => extensionsOf(trees.flat()), catch: asSetupError })
  const context = yield* Effect.context()
  const clock = yield* Clock.Clock
  const background = new Background(context)
  const { fork } = background

  const { cluster, storage } = options
  const { botId } = endpoint
  const meter = settings.metrics && (yield* loadMeter(botId))
  const spans = options.tracing === false ? undefined : yield* loadSpans(endpoint)
  const membership = cluster && (yield* cluster.join(botId))
  const bare = yield* openClient(options, {
    onMigrate: (from, to) => migrate(vault, from, to),
    onFlood: meter?.flooded,
    limiter: membership?.limiter,
  })
  const client = spans?.calls(bare) ?? bare
  const shared = settings.serverless || cluster !== undefined
  const vault: Vault = yield* openVault({ storage, cluster, botId, shared, clock, fork, traced: spans?.storage })
  yield* Effect.addFinalizer(() => Effect.sync(() => background.halt()))
  const me = yield* identify(client)

  const lanes: Lanes = new Lanes({
    concurrency: settings.concurrency,
    maxPending: settings.maxPending,
    start: (task, done) =>
      fork(perform(engine, task), () => {
        done()
        task.onDone?.()
      }),
  })
  const inbox = new Inbox({
    vault,
    clock,
    fork,
    shared: cluster !== undefined,
    deliver: (tasks) => distributor.deliver(tasks),
  })
  const room = Effect.suspend(() => distributor.room)
  const engine: Engine = {
    settings,
    probe,
    instruments: [meter, spans].filter((instrument) => instrument !== undefined),
    lines: trees.map((nodes) => (probe === undefined ? link(nodes) : linkTraced(nodes))),
    extensions,
    observers: [...extensions.values()].flatMap(({ observe }) => observe ?? []),
    client,
    me,
    context,
    clock,
    fork,
    vault,
    inbox,
    committer: new Committer(vault, fork),
    alarm: new Alarm({ vault, inbox, clock, room, lookEvery: shared ? 1000 : Infinity }),
    deadlines: new Watchdog(clock, false),
    take: (running, matches) => distributor.take(running, matches),
  }
  yield* Effect.addFinalizer(() => Effect.sync(() => engine.deadlines.stop()))
  const local = localDistributor(engine, lanes)
  const distributor: Distributor = membership === undefined ? local : yield* membership.distribute(engine, local)
  return { engine, lanes, distributor, meter, background }
})

const loadMeter = Effect.fnUntraced(function* (botId: number): Effect.fn.Return<Meter> {
  const loaded = yield* Effect.promise(() => import("./observability/meter.ts"))
  return new loaded.Meter(yield* Effect.context(), botId)
})

/** Spans are made only if there is a tracer to take them: the bot's own exporter, or the application's. */
const loadSpans = Effect.fnUntraced(function* (endpoint: Endpoint): Effect.fn.Return<Spans | undefined> {
  if ((yield* Tracer.Tracer) === Tracer.nativeTracer) return undefined
  const loaded = yield* Effect.promise(() => import("./observability/spans.ts"))
  return new loaded.Spans(yield* Effect.context(), (text) => endpoint.redact(text))
})
