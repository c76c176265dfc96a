import type { Update } from "@grammyjs/types"
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import * as References from "effect/References"
import { monotonicMillis } from "../base/monotonic.ts"
import type { Task, TaskInput } from "../inbox/task.ts"
import type { Reader } from "../state/bot-store.ts"
import { chatOwner, userOwner } from "../state/keys.ts"
import { Changes } from "../state/transaction.ts"
import { chatOf, type Destination, destinationOf, senderOf, userOf } from "../telegram/accessors.ts"
import { withPlainText } from "../telegram/rich-text.ts"
import { kindOf } from "../telegram/kinds.ts"
import type { DueTimer } from "../timers/due-timer.ts"
import { type Caller, CurrentCaller, HoldTime } from "../transport/client/caller.ts"
import type { Client } from "../transport/client/client.ts"
import { isMessage } from "../transport/client/methods.ts"
import type { Call } from "../transport/transport.ts"
import type { BotContext, Place } from "./context.ts"
import type { Dispatcher } from "./dispatcher.ts"
import type { ObservedRun, Path } from "./instrument.ts"

/** The state of one update, timer or call of `transact`, from its start to its commit. */
export class TaskRun implements ObservedRun, Caller {
  readonly dispatcher: Dispatcher
  readonly bot: BotContext
  readonly task: Task | undefined
  readonly input: TaskInput
  readonly update: Update | undefined
  place: Place
  /** The bot's client, as the features have wrapped it for this task. */
  readonly client: Client
  services: Context.Context<never>
  /** What its transactions read from. */
  reader: Reader
  readonly changes = new Changes()
  readonly holdTime = new HoldTime()
  /** How much of `holdTime` has been added to its handlers' deadlines. */
  holdCredit = 0
  /** When an upload or a download last moved on, in `monotonicMillis`. */
  progressAt = -Infinity
  /** What is kept in `bot.failed` with the commit. */
  failure: Failure | undefined
  retryData: unknown
  /** Its handlers have all ended. A background stream may still make calls in its name. */
  ended = false
  /** Errors that did not stop the handler but are owed to the error handlers. */
  reports: Array<unknown> | undefined
  afterCommit: Array<() => void> | undefined
  paths: Array<Path> | undefined

  constructor(dispatcher: Dispatcher, task: Task | undefined, input: TaskInput, place?: Place) {
    const { bot, services, features } = dispatcher
    const update = input.update && withPlainText(input.update)
    this.dispatcher = dispatcher
    this.bot = bot
    this.reader = bot.store
    this.task = task
    this.input = input
    this.update = update
    this.place = place ?? (update ? placeOfUpdate(update) : nowhere)
    const annotations: Record<string, unknown> = { ...Context.get(services, References.CurrentLogAnnotations) }
    if (update !== undefined) annotations.update_id = update.update_id
    if (this.place.chat !== undefined) annotations.chat_id = this.place.chat.id
    const annotated = Context.add(services, References.CurrentLogAnnotations, annotations)
    this.services = Context.add(annotated, CurrentCaller, this)
    let { client } = bot
    for (const { wrapClient } of features) if (wrapClient !== undefined) client = wrapClient(client, this)
    this.client = client
  }

  get background(): boolean {
    return this.input.timer !== undefined
  }

  get causedAt(): number | undefined {
    const { update } = this
    const { date } = (update?.[kindOf(update)!] ?? {}) as { readonly date?: unknown }
    const times = [typeof date === "number" ? date * 1000 : Infinity, this.task?.arrivedAt ?? Infinity]
    return this.task && Math.min(...times)
  }

  progressed(): void {
    this.progressAt = monotonicMillis(this.bot.clock)
  }

  /** A message to another chat, whose state this task has changed, makes that chat wait for the commit. */
  beforeCall({ method, params }: Call): Effect.Effect<void> | undefined {
    const { task, changes } = this
    if (changes.log.length === 0 || task === undefined || this.ended) return undefined
    const chatId = Number(params["chat_id"])
    if (!Number.isSafeInteger(chatId) || chatId === this.place.chat?.id || !isMessage(method)) return undefined
    const owners = [chatOwner(chatId), userOwner(chatId)]
    if (!changes.log.some(({ key }) => owners.some((owner) => key.startsWith(owner)))) return undefined
    const { holds } = this.dispatcher
    ;(this.afterCommit ??= []).push(() => holds.release(chatId, task))
    return holds.add(chatId, task)
  }
}

export interface Failure {
  readonly error: unknown
  /** See `TaskInput.doneBy`. */
  readonly doneBy?: ReadonlyArray<boolean> | undefined
  /** The timer to run again, if it was one that failed. */
  readonly timer?: DueTimer
}

function placeOfUpdate(update: Update): Place {
  const from = userOf(update)
  return { chat: chatOf(update), from, here: destinationOf(update), senderId: from && senderOf(update)?.id }
}

/** A place of which only the ids are known. */
export function placeOf(here: Destination | undefined, userId: number | undefined): Place {
  return { here, chat: here && { id: here.chat_id }, from: userId === undefined ? undefined : { id: userId } }
}

const nowhere = placeOf(undefined, undefined)
