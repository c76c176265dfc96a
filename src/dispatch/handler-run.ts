import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import type { Watched } from "../base/watchdog.ts"
import { chatOwner } from "../state/keys.ts"
import { ReadShare } from "../state/read-budget.ts"
import { type ReadLimiter, Transaction } from "../state/transaction.ts"
import type { Destination } from "../telegram/accessors.ts"
import { bindApi } from "../transport/client/api.ts"
import { HoldTime } from "../transport/client/caller.ts"
import type { Client } from "../transport/client/client.ts"
import type { ApiError } from "../transport/errors.ts"
import type { Call, Wire } from "../transport/transport.ts"
import { TreeContext } from "../tree/context.ts"
import { checkpoint } from "./checkpoint.ts"
import type { BotContext, HandlerContext } from "./context.ts"
import { guestTarget } from "./guest.ts"
import { chatTarget, makeReply, type Reply } from "./reply.ts"
import type { TaskRun } from "./task-run.ts"
import type { BotValues } from "./values.ts"

/** The dispatcher's side of a `HandlerContext`. */
export class HandlerRun extends TreeContext implements HandlerContext, ReadLimiter {
  readonly task: TaskRun
  readonly bot: BotContext
  readonly tx: Transaction
  readonly client: SwitchableClient
  readonly values: HandlerContext["values"]
  senderId: number | undefined
  /** Its deadline, if it has one. */
  timed: Watched | undefined
  /** How many milliseconds it may take. */
  timeLimit: number
  #share: ReadShare | undefined

  constructor(run: TaskRun) {
    super(run.services)
    const { bot, place, update } = run
    this.task = run
    this.bot = bot
    this.timeLimit = bot.settings.deadline
    // A call of `transact` may be made by a handler that holds a share already, so it must not wait for one.
    this.tx = new Transaction(run.reader, run.changes, run.task && this)
    const client = (this.client = new SwitchableClient(run.client))
    this.senderId = place.senderId ?? place.from?.id
    this.values = {
      update,
      api: bindApi(client, this),
      me: bot.me,
      chat: place.chat,
      from: place.from,
      here: place.here,
      reply: this.#replyTo(place.here),
    }
  }

  #replyTo(here: Destination | undefined): Reply | undefined {
    const { client, bot, task } = this
    const guest = task.update?.guest_message
    const target = here ? chatTarget(client, here) : guest && guestTarget(bot, client, guest)
    return target && makeReply(target, this, client.parseMode)
  }

  redirect(here: Destination): Pick<BotValues, "here" | "reply"> {
    this.task.place = { ...this.task.place, here }
    const changed = { here, reply: this.#replyTo(here) }
    Object.assign(this.values, changed)
    return changed
  }

  override savepoint(): () => void {
    const { changes } = this.task
    const [undo, underWay] = [changes.savepoint(), this.awaitedFromNow()]
    return () => {
      undo()
      // A change that is still waiting for its read would otherwise be made after the undoing.
      changes.abandon(underWay())
    }
  }

  wrapClient(wrap: (client: Client) => Client): () => void {
    const { inner } = this.client
    this.client.inner = wrap(inner)
    return () => void (this.client.inner = inner)
  }

  reserve(size: number): Effect.Effect<void> | undefined {
    if (this.tx.closed) return undefined
    const { dispatcher, task } = this.task
    const wait = (this.#share ??= new ReadShare(dispatcher.readBudget, task?.urgent)).reserve(size)
    return wait && HoldTime.count(wait, this.bot.clock)
  }

  /** The handler has ended: it can change no more state, and holds no more memory. */
  close(): void {
    this.tx.closed = true
    this.#share?.close()
  }

  extendDeadline(after = 0): void {
    if (this.timed === undefined || this.tx.closed) return
    this.task.dispatcher.deadlines.watch(this.timed, after + this.timeLimit)
  }

  checkpoint(): Effect.Effect<void, unknown> {
    return checkpoint(this.task)
  }

  get inboxKey(): string | undefined {
    return this.bot.store.durable ? this.task.task?.guard?.key : undefined
  }

  now(): number {
    return this.bot.clock.currentTimeMillisUnsafe()
  }

  laneOf(chatId: number | undefined): string {
    const { task, place } = this.task
    return task !== undefined && !task.urgent && chatId === place.chat?.id ? task.lane : String(chatId)
  }

  ownerOf(chatId: number): string {
    const { here } = this.task.place
    return chatOwner(chatId, here?.chat_id === chatId ? here.business_connection_id : undefined)
  }

  report(error: unknown): void {
    ;(this.task.reports ??= []).push(error)
  }

  afterCommit(callback: () => void): void {
    ;(this.task.afterCommit ??= []).push(callback)
  }

  takeWaiting(matches: (update: Update) => boolean): Effect.Effect<ReadonlyArray<Update>> {
    const { task, dispatcher } = this.task
    if (task === undefined) return Effect.succeed([])
    return Effect.map(dispatcher.take(task, matches), (taken) => {
      ;(task.merged ??= []).push(...taken)
      return taken.map(({ input }) => input!.update!)
    })
  }
}

/** `api` and `reply` are bound to it once, and follow whatever it is switched to. */
class SwitchableClient implements Client {
  inner: Client

  constructor(inner: Client) {
    this.inner = inner
  }

  get wire(): Wire {
    return this.inner.wire
  }

  get botId(): number {
    return this.inner.botId
  }

  get token(): Client["token"] {
    return this.inner.token
  }

  get outage(): Client["outage"] {
    return this.inner.outage
  }

  get parseMode(): string | undefined {
    return this.inner.parseMode
  }

  call(call: Call): Effect.Effect<unknown, ApiError> {
    return this.inner.call(call)
  }
}
