import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { messageOf } from "../storage/errors.ts"
import { storageFromUrl } from "../storage/from-url.ts"
import type { Maybe, Storage, Store } from "../storage/store.ts"
import { variable } from "../transport/environment.ts"
import { SetupError } from "../transport/errors.ts"
import type { Fork } from "./batcher.ts"
import type { Cluster } from "./distributor.ts"
import { formatKey, formatVersion } from "./keys.ts"
import type { TraceStorage } from "./observability/instrument.ts"
import { watchPulse } from "./pulse.ts"
import { Vault } from "./vault.ts"

interface VaultOptions {
  readonly storage: Storage | undefined
  readonly cluster: Cluster | undefined
  readonly botId: number
  /** Whether other processes are meant to run this bot on the same storage. */
  readonly shared: boolean
  readonly clock: Clock.Clock
  readonly fork: Fork
  readonly traced: TraceStorage | undefined
}

/** Opens the storage, or the one that `BOT_STORAGE` names, and makes sure that this process may use it. */
export const openVault = Effect.fnUntraced(function* (
  options: VaultOptions,
): Effect.fn.Return<Vault, SetupError, Scope.Scope> {
  const { botId, cluster, clock, fork, traced } = options
  const url = variable("BOT_STORAGE") ?? ""
  const storage = options.storage ?? (url ? undefined : cluster?.storage) ?? (yield* setUp(() => storageFromUrl(url)))
  if (typeof storage.open !== "function") {
    return yield* new SetupError({ message: 'The storage option takes a storage, such as sqlite("bot.db").' })
  }
  const store = yield* Effect.acquireRelease(
    setUp(() => storage.open({ now: () => clock.currentTimeMillisUnsafe() })),
    (opened) =>
      Effect.catch(
        setUp(() => opened.close()),
        ({ message }) => Effect.logError(message),
      ),
  )
  if (cluster !== undefined && (store.claim === undefined || !storage.durable)) {
    return yield* new SetupError({
      message: `The processes of a cluster cannot share the storage ${storage.name}. Use Redis or PostgreSQL, or set no storage to keep the state in the cluster's Redis.`,
    })
  }
  yield* claim(store, storage.name, options)
  const pulse = storage.durable ? yield* watchPulse(store, `${botId}/${formatKey}`) : undefined
  const vault = new Vault({ store, name: storage.name, durable: storage.durable, botId, clock, fork, traced, pulse })
  const [format] = yield* vault.read([formatKey])
  if (format === undefined) {
    const entry = { key: formatKey, value: String(formatVersion), version: vault.nextVersion() }
    yield* vault.commit({ checks: [{ key: formatKey, version: undefined }], puts: [entry], deletes: [] })
  } else if (format.value !== String(formatVersion)) {
    return yield* new SetupError({
      message: `Storage ${storage.name} holds this bot's data in format ${format.value}, and this teletree reads format ${formatVersion}. Upgrade teletree; nothing was changed.`,
    })
  }
  return vault
})

const claim = Effect.fnUntraced(function* (store: Store, name: string, { botId, shared }: VaultOptions) {
  // A server may take a moment to notice that the previous process has died.
  for (let attempt = 0; attempt < 10; attempt++) {
    if (yield* setUp(() => store.claim?.(`bot/${botId}`, shared ? "shared" : "exclusive") ?? true)) return
    yield* Effect.sleep(200)
  }
  return yield* new SetupError({
    message: `Another process already runs bot ${botId} on storage ${name}. Stop it, or run them all with the cluster option.`,
  })
})

function setUp<A>(step: () => Maybe<A>): Effect.Effect<A, SetupError> {
  return Effect.tryPromise({
    try: async () => step(),
    catch: (cause) => new SetupError({ message: messageOf(cause) }),
  })
}
