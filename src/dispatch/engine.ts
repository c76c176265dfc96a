import type { Update, UserFromGetMe } from "@grammyjs/types"
import type * as Clock from "effect/Clock"
import type * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { Client } from "../transport/client.ts"
import type { Watchdog, Watched } from "../transport/watchdog.ts"
import type { Line, Outcome, Visit } from "../tree/walk.ts"
import type { Alarm } from "./alarm.ts"
import type { Fork } from "./batcher.ts"
import type { Committer } from "./committer.ts"
import type { Extension } from "./extension.ts"
import type { Inbox } from "./inbox.ts"
import type { Instrument } from "./observability/instrument.ts"
import type { Settings } from "./settings.ts"
import type { Subject, Task } from "./task.ts"
import type { Vault } from "./vault.ts"

/** The parts of a running bot. */
export interface Engine {
  readonly settings: Settings
  readonly probe: Probe | undefined
  readonly instruments: ReadonlyArray<Instrument>
  /** The linked trees, in the order in which they see an update. */
  readonly lines: ReadonlyArray<Line>
  readonly extensions: ReadonlyMap<string, Extension>
  /** The extensions that look at every update. */
  readonly observers: ReadonlyArray<NonNullable<Extension["observe"]>>
  readonly client: Client
  readonly me: UserFromGetMe
  /** The user's services, the logger and the clock. */
  readonly context: Context.Context<never>
  readonly clock: Clock.Clock
  readonly fork: Fork
  readonly vault: Vault
  readonly committer: Committer
  readonly inbox: Inbox
  readonly alarm: Alarm
  readonly deadlines: Watchdog<Watched>
  /** Takes the waiting updates that match out of a running task's lane. */
  take(running: Task, matches: (update: Update) => boolean): Effect.Effect<ReadonlyArray<Task>>
}

/** A look inside, for the test kit and the playground. With one, trees are traced node by node. */
export interface Probe {
  /** Each error that reaches the error handlers. */
  failed(error: unknown, subject: Subject): void
  /** Each update or timer, once it has committed, with the way that it took through each tree that saw it. */
  finished(subject: Subject, paths: ReadonlyArray<Path>): void
}

export interface Path {
  readonly outcome: Outcome | "failed"
  readonly visits: ReadonlyArray<Visit>
}
