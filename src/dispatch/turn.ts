import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import { bindApi } from "../transport/api.ts"
import type { Client } from "../transport/client.ts"
import type { Watched } from "../transport/watchdog.ts"
import { type Bag, Walk } from "../tree/walk.ts"
import type { Engine } from "./engine.ts"
import { chatOwner } from "./keys.ts"
import { makeReply } from "./reply.ts"
import { Transaction } from "./transaction.ts"
import type { BotValues } from "./values.ts"
import type { Work } from "./work.ts"

/** One run of a tree or of a single handler. Ready-made nodes reach the bot through it. */
export class Turn extends Walk {
  readonly work: Work
  readonly engine: Engine
  readonly tx: Transaction
  /** The bot's client, noting whether a button press gets its answer. */
  readonly client: Client
  /** The record that a tree starts with. */
  readonly values: Bag & BotValues & { readonly update: Update | undefined }
  /** Set by the translations node. It gives the user's wording of one of the framework's own labels, if there is one. */
  translate: ((id: string, args?: Readonly<Record<string, string | number>>) => string | undefined) | undefined
  /** Its deadline, if it has one. */
  timed: Watched | undefined

  constructor(work: Work) {
    super(work.context)
    const { engine, place, subject } = work
    this.work = work
    this.engine = engine
    this.tx = new Transaction(work.reader, work.changes)
    const client = (this.client = subject.update?.callback_query ? watchingAnswers(work) : engine.client)
    this.values = {
      update: subject.update,
      api: bindApi(client, this),
      me: engine.me,
      chat: place.chat,
      from: place.from,
      here: place.here,
      reply: place.here && makeReply(client, this, place.here, engine.settings.parsesByDefault),
    }
  }

  override savepoint(): () => void {
    return this.work.changes.savepoint()
  }

  /** Starts the deadline again, for work that is long but is getting on. */
  extendDeadline(): void {
    const { deadlines, settings } = this.engine
    if (this.timed !== undefined && !this.tx.closed) deadlines.watch(this.timed, settings.deadline)
  }

  now(): number {
    return this.engine.clock.currentTimeMillisUnsafe()
  }

  /** The lane in which work for a chat belongs: the one that is running, if it is this chat's. */
  laneOf(chatId: number | undefined): string {
    const { task, place } = this.work
    return task !== undefined && !task.urgent && chatId === place.chat?.id ? task.lane : String(chatId)
  }

  /** The prefix of a chat's keys. For the chat at hand, that takes a business connection into account. */
  ownerOf(chatId: number): string {
    const { here } = this.work.place
    return chatOwner(chatId, here?.chat_id === chatId ? here.business_connection_id : undefined)
  }

  /** Hands an error to the error handlers once this turn is over, without failing it. */
  report(error: unknown): void {
    ;(this.work.reports ??= []).push(error)
  }

  /** Runs after the commit, also if this turn's changes were undone: so it must be harmless either way. */
  afterCommit(callback: () => void): void {
    ;(this.work.afterCommit ??= []).push(callback)
  }

  /** Takes the matching updates that wait in this lane now. They count as handled when this one commits. */
  absorb(matches: (update: Update) => boolean): Effect.Effect<ReadonlyArray<Update>> {
    const { work } = this
    if (work.task === undefined) return Effect.succeed([])
    return Effect.map(this.engine.take(work.task, matches), (tasks) => {
      ;(work.absorbed ??= []).push(...tasks)
      return tasks.map((task) => task.subject!.update!)
    })
  }
}

function watchingAnswers(work: Work): Client {
  const { client } = work.engine
  const id = work.subject.update!.callback_query!.id
  const note = (answered: boolean): Effect.Effect<void> => Effect.sync(() => void (work.answered = answered))
  const call: Client["call"] = (request) => {
    if (request.method !== "answerCallbackQuery" || request.params.callback_query_id !== id) return client.call(request)
    return Effect.suspend(() => {
      const before = work.answered
      work.answered = true
      return Effect.onError(client.call(request), () => note(before))
    })
  }
  return Object.create(client, { call: { value: call } }) as Client
}
