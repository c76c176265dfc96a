import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { openClient } from "../transport/client.ts"
import type { SetupError } from "../transport/errors.ts"
import { identify } from "../transport/identify.ts"
import { asSetupError } from "../transport/options.ts"
import { Watchdog } from "../transport/watchdog.ts"
import { link, linkTraced } from "../tree/link.ts"
import type { Node } from "../tree/node.ts"
import { Alarm } from "./alarm.ts"
import { Background } from "./background.ts"
import { Committer } from "./committer.ts"
import type { Engine, Probe } from "./engine.ts"
import { extensionsOf } from "./extension.ts"
import { Inbox } from "./inbox.ts"
import { Lanes } from "./lanes.ts"
import { migrate } from "./migration.ts"
import { openVault } from "./open-vault.ts"
import { loadSubject, perform } from "./perform.ts"
import { type AnyOptions, settingsOf } from "./settings.ts"
import type { Vault } from "./vault.ts"

export interface Machinery {
  readonly engine: Engine
  readonly lanes: Lanes
  readonly background: Background
}

/** Connects to Telegram and the storage and puts the parts together. No update is taken yet. */
export const openEngine = Effect.fnUntraced(function* (
  trees: ReadonlyArray<ReadonlyArray<Node>>,
  options: AnyOptions,
  probe: Probe | undefined,
): Effect.fn.Return<Machinery, SetupError, Scope.Scope> {
  const settings = yield* Effect.try({ try: () => settingsOf(options), catch: asSetupError })
  const extensions = yield* Effect.try({ try: () => extensionsOf(trees.flat()), catch: asSetupError })
  const context = yield* Effect.context()
  const clock = yield* Clock.Clock
  const background = new Background(context)
  const { fork } = background

  const client = yield* openClient(options, { onMigrate: (from, to) => migrate(vault, from, to) })
  const shared = settings.serverless
  const vault: Vault = yield* openVault({ storage: options.storage, botId: client.botId, shared, clock, fork })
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
    deliver: (tasks) => Effect.sync(() => tasks.forEach((task) => lanes.add(task))),
  })
  const room = lanes.progress.until(() => lanes.hungry)
  const engine: Engine = {
    settings,
    probe,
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
    take: (running, matches) => {
      const unloaded = lanes.peek(running.lane, reach).filter((task) => task.subject === undefined)
      const loading = Effect.forEach(unloaded, (task) => loadSubject(engine, task), { discard: true })
      return Effect.andThen(loading, lanes.take(running, matches))
    },
  }
  yield* Effect.addFinalizer(() => Effect.sync(() => engine.deadlines.stop()))
  return { engine, lanes, background }
})

/** How far into a long backlog a handler can see. */
const reach = 50
