import type { Update, UserFromGetMe } from "@grammyjs/types"
import type * as Clock from "effect/Clock"
import type * as Effect from "effect/Effect"
import type { Fork } from "../base/batcher.ts"
import type { BotStore } from "../state/bot-store.ts"
import type { Transaction } from "../state/transaction.ts"
import type { Destination } from "../telegram/accessors.ts"
import type { Timer, TimerContext } from "../timers/timer.ts"
import type { Client } from "../transport/client/client.ts"
import type { AnyValues, MaybeEffect, TreeContext } from "../tree/context.ts"
import type { BotValues } from "./values.ts"

// What the dispatcher offers a feature, and what a feature can ask of it. Features import these from feature.ts.

/** The running bot. It is one object for the bot's life, so state can be `attached` to it. */
export interface BotContext {
  readonly client: Client
  /** It is replaced when the bot turns out to have been renamed. */
  me: UserFromGetMe
  readonly clock: Clock.Clock
  /** Writes to it take effect at once. A handler writes through its transaction instead. */
  readonly store: BotStore
  readonly scheduler: TimerContext["bot"]["scheduler"]
  readonly settings: {
    /** How many milliseconds a handler may take. */
    readonly deadline: number
    /** How many milliseconds a graceful stop may take. */
    readonly stopTimeout: number
  }
  /** Set by the test kit: a conversation is replayed at every wait, and must do exactly the same. */
  readonly checksReplays: boolean
  readonly fork: Fork
  /** The features that the bot's trees carry, by name. */
  readonly features: ReadonlyMap<string, Feature>
  /** Whether Telegram or the storage has been failing since this time in `monotonicMillis`. No time limit should run then. */
  hadOutageSince(time: number): boolean
  /** Runs a function outside any lane and commits its changes. It has no deadline, and its failure is the caller's. */
  transact<A>(body: (ctx: HandlerContext) => MaybeEffect<A>, place?: Place): Effect.Effect<A, unknown>
}

/** One update, timer or call of `transact`, until its commit. All its handlers share it, so state can be `attached`. */
export interface TaskContext {
  readonly update: Update | undefined
  readonly place: Place
  /** Set by a timer's handler: if it then fails, `bot.failed` keeps the timer, with this as its `data`. */
  retryData?: unknown
}

/** Where a task happens, and for whom. */
export interface Place extends Pick<BotValues, "chat" | "from" | "here"> {
  /** See `HandlerContext.senderId`. Default: the id of `from`. */
  readonly senderId?: number | undefined
}

/** One run of a tree, or of a single handler such as a job's or an error handler. */
export interface HandlerContext extends TreeContext {
  readonly bot: BotContext
  readonly task: TaskContext
  /** Its writes commit with the task, and are undone if this handler fails. */
  readonly tx: Transaction
  /** What `api` and `reply` call through. */
  readonly client: Client
  /** The values that a tree starts with. */
  readonly values: AnyValues & BotValues & { readonly update: Update | undefined }
  /**
   * Whom the keys of a user's state name. It is the id of `from`, unless that is one of the stand-in users that all
   * anonymous administrators and all channels share: then it is the id of the chat in whose name they act.
   */
  senderId: number | undefined
  /** Sends the task's further answers elsewhere in its chat, and gives the values that have changed. */
  redirect(here: Destination): Pick<BotValues, "here" | "reply">
  /** Sends this handler's calls through another client, until the function that it gives is called. */
  wrapClient(wrap: (client: Client) => Client): () => void
  /** The time of day by the bot's clock, in milliseconds since the epoch. */
  now(): number
  /** Starts the deadline again, `after` so many milliseconds, for a handler that takes long but makes progress. */
  extendDeadline(after?: number): void
  /** Commits the task's changes so far, and lets it go on. Nothing may read or change state meanwhile. */
  checkpoint(): Effect.Effect<void, unknown>
  /** The key of the task's inbox entry, which exists until the task is done. Unset if the storage keeps no inbox. */
  readonly inboxKey: string | undefined
  /** The lane in which work for a chat belongs: the one that is running, if it is this chat's. */
  laneOf(chatId: number | undefined): string
  /** The prefix of a chat's keys. For the chat at hand, that takes a business connection into account. */
  ownerOf(chatId: number): string
  /** Hands an error to the error handlers once this handler has ended, without failing it. */
  report(error: unknown): void
  /** Runs after the commit, also if this handler's changes were undone: so it must be harmless either way. */
  afterCommit(callback: () => void): void
  /** Takes the matching updates that wait in this lane now. They count as handled when this task commits. */
  takeWaiting(matches: (update: Update) => boolean): Effect.Effect<ReadonlyArray<Update>>
}

/** What a feature does outside the tree. It is in force in any bot whose tree has a node that carries it. */
export interface Feature {
  /** Such as `dialogue "signup"`. Two different features with one name are refused, as they would share stored data. */
  readonly name: string
  /** Handles the timers whose `handler` is this feature's name. */
  readonly timer?: TimerHandler
  /** Runs once at the start, in a transaction of its own. A failure goes to the error handlers. */
  readonly start?: (ctx: HandlerContext) => Effect.Effect<unknown, unknown>
  /** Ends work that the feature runs outside the lanes, at a graceful stop and within its timeout. It may run twice. */
  readonly stop?: (bot: BotContext) => Effect.Effect<unknown>
  /** Runs for every update before the trees, in the update's transaction. Giving `stop` keeps it from them. */
  readonly beforeUpdate?: (ctx: HandlerContext) => MaybeEffect<unknown>
  /** Runs for every update after the trees and the error handlers, before the commit. */
  readonly afterUpdate?: (task: TaskContext, bot: BotContext) => Effect.Effect<void> | undefined
  /** Gives the client through which a task's handlers make their calls. */
  readonly wrapClient?: (client: Client, task: TaskContext) => Client
}

/** Both functions give the timer that takes this one's place, if any. It is ignored if the key has been changed. */
export interface TimerHandler {
  fire(timer: Timer, ctx: HandlerContext, key: string): Effect.Effect<Timer | undefined, unknown>
  /** Asked when `fire` has failed or passed its deadline, and its changes are undone. */
  recover?(timer: Timer, error: unknown, now: number): Timer | undefined
  /** Asked then too. It gives the timer for `bot.failed` to keep and run again, unless `recover` tries again itself. */
  keep?(timer: Timer): Timer | undefined
  /** Its timers are the user's own work, and are set aside if the process keeps dying. Others are only put off. */
  readonly canBeSetAside?: boolean
  /** How many milliseconds `fire` may take, if not the bot's deadline. */
  readonly deadline?: number
  /** Whether this timer runs without a deadline, because it runs no user's code and all its waits are bounded. */
  noDeadline?(timer: Timer): boolean
}
