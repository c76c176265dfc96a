import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { Background } from "../base/background.ts"
import type { Fork } from "../base/batcher.ts"
import { asSetupError } from "../base/option-checks.ts"
import type { SetupError } from "../base/setup-error.ts"
import { Watchdog } from "../base/watchdog.ts"
import type { Dispatcher } from "../dispatch/dispatcher.ts"
import { featuresOf } from "../dispatch/feature.ts"
import type { TestHooks } from "../dispatch/instrument.ts"
import { runTask, transact } from "../dispatch/run-task.ts"
import { Trials } from "../inbox/crashes.ts"
import type { Distributor, DistributorParts } from "../inbox/distributor.ts"
import { FailedWork } from "../inbox/failed.ts"
import { Holds } from "../inbox/holds.ts"
import { Inbox } from "../inbox/inbox.ts"
import { Lanes } from "../inbox/lanes.ts"
import { localDistributor } from "../inbox/local-distributor.ts"
import { giveSecondChances } from "../inbox/set-aside.ts"
import { albums } from "../nodes/albums.ts"
import { autoAnswer } from "../nodes/callbacks/auto-answer.ts"
import { providing } from "../nodes/dependency.ts"
import type { Meter } from "../observability/meter.ts"
import type { Spans } from "../observability/spans.ts"
import type { serverlessDistributor } from "../serverless/distributor.ts"
import type { BotStore } from "../state/bot-store.ts"
import { migrate } from "../state/chat-migration.ts"
import { Committer } from "../state/committer.ts"
import { openStore, type OpenStore } from "../state/open-store.ts"
import { ReadBudget } from "../state/read-budget.ts"
import { CatchUp } from "../timers/catch-up.ts"
import { TimerScheduler } from "../timers/scheduler.ts"
import { type Client, openClient } from "../transport/client/client.ts"
import { identify } from "../transport/client/identify.ts"
import type { Endpoint } from "../transport/http/endpoint.ts"
import type { AnyValues } from "../tree/context.ts"
import { link, linkTraced } from "../tree/link.ts"
import type { Node } from "../tree/node.ts"
import { type AnyOptions, type Settings, settingsOf } from "./settings.ts"

/** The parts of one bot. Only this folder sees them all: each part is given those that it uses. */
export interface BotParts {
  readonly settings: Settings
  readonly clock: Clock.Clock
  readonly background: Background
  readonly fork: Fork
  readonly client: Client
  readonly store: BotStore
  readonly inbox: Inbox
  /** The tasks in this process's memory. In a cluster, those are only the ones that are never stored. */
  readonly lanes: Lanes
  readonly distributor: Distributor
  readonly scheduler: TimerScheduler
  readonly dispatcher: Dispatcher
  readonly meter: Meter | undefined
}

/** Connects to Telegram and the storage and puts the parts together. No update is taken yet. */
export const assemble = Effect.fnUntraced(function* (
  trees: ReadonlyArray<ReadonlyArray<Node>>,
  options: AnyOptions,
  endpoint: Endpoint,
  hooks: TestHooks | undefined,
): Effect.fn.Return<BotParts, SetupError, Scope.Scope> {
  const settings = yield* Effect.try({ try: () => settingsOf(options), catch: asSetupError })
  const features = yield* Effect.try({ try: () => featuresOf(trees.flat()), catch: asSetupError })
  const provided = yield* Effect.try({
    try: () => providing((options.provide ?? {}) as AnyValues, features),
    catch: asSetupError,
  })
  const services = Context.merge(yield* Effect.context(), provided)
  const clock = yield* Clock.Clock
  const background = new Background(services)
  const { fork } = background

  const { cluster, storage } = options
  const { botId } = endpoint
  const meter = settings.metrics && (yield* loadMeter(botId))
  const spans = options.tracing === false ? undefined : yield* loadSpans(endpoint)
  const membership = cluster && (yield* cluster.join(botId))
  const bare = yield* openClient(options, {
    onMigrate: (from, to) => migrate(store, from, to),
    onFlood: meter?.flooded,
    limiter: membership?.limiter,
    fork,
  })
  const client = spans?.calls(bare) ?? bare
  const shared = settings.serverless || cluster !== undefined
  // Hosted databases charge by the command, and any number of such instances may stand idle.
  const onDemand = settings.serverless && settings.webhook?.listen === false
  const { store, dataLoss }: OpenStore = yield* openStore({
    storage,
    clusterStorage: cluster?.storage,
    botId,
    shared,
    onDemand,
    clock,
    fork,
    traced: spans?.storage,
  })
  yield* Effect.addFinalizer(() => Effect.sync(() => background.halt()))
  const me = yield* identify(client, settings.startTimeout)

  const { concurrency, maxPending, timerSlots } = settings
  const lanes: Lanes = new Lanes({
    concurrency,
    maxPending,
    timerSlots,
    start: (task, done) =>
      fork(runTask(dispatcher, task), () => {
        done()
        task.onDone?.()
      }),
  })
  const inbox = new Inbox({
    store,
    clock,
    fork,
    shared,
    deliver: (tasks) => distributor.deliver(tasks),
  })
  const room = Effect.suspend(() => distributor.timerRoom)
  const catchUp = new CatchUp({ client, store, inbox, clock })
  const scheduler = new TimerScheduler({
    store,
    inbox,
    clock,
    room,
    catchUp,
    lookEvery: shared && !onDemand ? 1000 : Infinity,
  })
  const dispatcher: Dispatcher = {
    bot: {
      client,
      me,
      clock,
      store,
      scheduler,
      settings,
      fork,
      features,
      checksReplays: hooks?.checksReplays ?? false,
      hadOutageSince: (time) =>
        (store.trouble ?? client.outage?.trouble) !== undefined ||
        Math.max(store.recoveredAt, client.outage?.feltUntil ?? -Infinity) > time,
      transact: (body, place) => transact(dispatcher, body, place),
    },
    trees: trees.map((nodes) => (hooks === undefined ? link(nodes) : linkTraced(nodes))),
    features: [...features.values(), autoAnswer],
    onError: settings.onError,
    onUnhandled: settings.onUnhandled,
    services,
    committer: new Committer(store, fork),
    failed: new FailedWork({ store, inbox, fork }, settings.keepFailed),
    holds: new Holds(store, clock, shared),
    readBudget: new ReadBudget(),
    timerBudget: new ReadBudget(),
    dataLoss,
    onSetAside: () => fork(giveSecondChances(store, inbox)),
    redact: (text) => endpoint.redact(text),
    deadlines: new Watchdog(clock, false),
    instruments: [meter, spans].filter((instrument) => instrument !== undefined),
    hooks,
    take: (running, matches) => distributor.take(running, matches),
  }
  yield* Effect.addFinalizer(() => Effect.sync(() => dispatcher.deadlines.stop()))
  const trials = new Trials(clock, hooks?.uptimeBeforeTrials)
  const local = localDistributor({ trials, store, inbox, lanes, clock, fork })
  const run: DistributorParts["runTask"] = (task, fence) => runTask(dispatcher, task, fence)
  const parts = { store, clock, fork, concurrency, maxPending, timerSlots, trials, dataLoss, runTask: run }
  const collectsAlbums = features.has(albums.name)
  const distributor: Distributor =
    membership !== undefined
      ? yield* membership.distribute(parts, local)
      : settings.serverless && store.durable
        ? yield* loadServerless(
            { ...parts, client, inbox, scheduler, catchUp, collectsAlbums },
            local,
            settings.webhook!,
          )
        : local
  return { settings, clock, background, fork, client, store, inbox, lanes, distributor, scheduler, dispatcher, meter }
})

const loadServerless = Effect.fnUntraced(function* (
  ...args: Parameters<typeof serverlessDistributor>
): Effect.fn.Return<Distributor, SetupError> {
  const loaded = yield* Effect.promise(() => import("../serverless/distributor.ts"))
  return yield* Effect.try({ try: () => loaded.serverlessDistributor(...args), catch: asSetupError })
})

const loadMeter = Effect.fnUntraced(function* (botId: number): Effect.fn.Return<Meter> {
  const loaded = yield* Effect.promise(() => import("../observability/meter.ts"))
  return new loaded.Meter(yield* Effect.context(), botId)
})

/** Spans are made only if there is a tracer to take them: the bot's own exporter, or the application's. */
const loadSpans = Effect.fnUntraced(function* (endpoint: Endpoint): Effect.fn.Return<Spans | undefined> {
  if ((yield* Tracer.Tracer) === Tracer.nativeTracer) return undefined
  const loaded = yield* Effect.promise(() => import("../observability/spans.ts"))
  return new loaded.Spans(yield* Effect.context(), (text) => endpoint.redact(text))
})
