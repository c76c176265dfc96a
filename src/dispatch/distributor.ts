import type { Update } from "@grammyjs/types"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Storage } from "../storage/store.ts"
import type { SetupError } from "../transport/errors.ts"
import type { Limiter } from "../transport/limiter.ts"
import type { Source } from "../transport/transport.ts"
import type { Ticket } from "./committer.ts"
import type { Engine } from "./engine.ts"
import type { Task } from "./task.ts"

/** Gets what is in the inbox handled, each lane in order: by this process alone, or by whichever of many is free. */
export interface Distributor {
  /** Starts on what the inbox holds already. */
  readonly resume: Effect.Effect<void>
  /** Whatever has to go on for as long as the bot takes updates. */
  readonly run: Effect.Effect<never, SetupError>
  /** Gives a source that polls on behalf of every process of the bot. */
  poll(open: OpenPolling): Effect.Effect<Source, SetupError, Scope.Scope>
  /** Gets the tasks that the inbox has just let in. */
  deliver(tasks: ReadonlyArray<Task>): void
  /** Takes the waiting updates that match out of a running task's lane. */
  take(running: Task, matches: (update: Update) => boolean): Effect.Effect<ReadonlyArray<Task>>
  isFull(): boolean
  /** Ends once the bot can use more updates. */
  readonly room: Effect.Effect<void>
  backlog(): Backlog
  trouble(): string | undefined
  /** Ends once this process can stop without cutting a handler short. */
  readonly drain: Effect.Effect<void>
  /** Starts nothing more. Gives the number of updates that this process leaves unfinished. */
  halt(): number
}

export type OpenPolling = (term?: Term) => Effect.Effect<Source, SetupError, Scope.Scope>

/** One process's time as the poller. Its updates get into the inbox only while the ticket is good. */
export interface Term {
  readonly ticket: Ticket
  /** Called on finding that a later term has begun. */
  readonly end: () => void
}

export interface Backlog {
  /** Updates and timers that are waiting or running. */
  readonly depth: number
  /** For how many milliseconds the oldest of them has been. */
  readonly age: number
}

/** Lets many processes run one bot. `cluster` from `teletree/cluster` makes one. */
export interface Cluster {
  /** Names the cluster in logs and errors. Never contains a password. */
  readonly name: string
  /** @internal Where the state is kept unless the bot says otherwise. */
  readonly storage: Storage
  /** @internal */
  join(botId: number): Effect.Effect<Membership, SetupError, Scope.Scope>
}

/** A process's place in a cluster. */
export interface Membership {
  readonly limiter: Limiter
  /** `local` keeps what is never stored, such as the report of a malformed update. */
  distribute(engine: Engine, local: Distributor): Effect.Effect<Distributor, SetupError, Scope.Scope>
}
