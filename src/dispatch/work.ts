import * as Context from "effect/Context"
import * as References from "effect/References"
import { chatOf, type Destination, destinationOf, userOf } from "../telegram/accessors.ts"
import { CurrentHoldTime, HoldTime } from "../transport/hold-time.ts"
import type { Engine, Path } from "./engine.ts"
import type { Subject, Task } from "./task.ts"
import { Changes } from "./transaction.ts"
import type { BotValues } from "./values.ts"
import type { Reader } from "./vault.ts"

/** Where a piece of work happens, and for whom. */
export type Place = Pick<BotValues, "chat" | "from" | "here">

/** One update, timer or call of `bot.use`, from its start to its commit. Each handler that runs for it gets a turn. */
export class Work {
  readonly engine: Engine
  readonly task: Task | undefined
  readonly subject: Subject
  readonly place: Place
  /** A tracer adds its span before any handler runs. */
  context: Context.Context<never>
  /** What its transactions read from. */
  reader: Reader
  readonly changes = new Changes()
  readonly holdTime = new HoldTime()
  /** How much of `holdTime` has been added to its handlers' deadlines. */
  holdCredit = 0
  /** Later tasks of the lane that a handler has taken on, and that commit with this one. */
  absorbed: Array<Task> | undefined
  /** Errors that did not stop the handler but are owed to the error handlers. */
  reports: Array<unknown> | undefined
  afterCommit: Array<() => void> | undefined
  paths: Array<Path> | undefined
  /** For features to keep what they have worked out about this update, under keys of their own. */
  notes: Map<unknown, unknown> | undefined
  /** Whether the button press, if it is one, has been answered. */
  answered = false

  constructor(engine: Engine, task: Task | undefined, subject: Subject, place?: Place) {
    const { update } = subject
    this.engine = engine
    this.reader = engine.vault
    this.task = task
    this.subject = subject
    this.place =
      place ?? (update ? { chat: chatOf(update), from: userOf(update), here: destinationOf(update) } : nowhere)
    const annotations: Record<string, unknown> = { ...Context.get(engine.context, References.CurrentLogAnnotations) }
    if (update !== undefined) annotations.update_id = update.update_id
    if (this.place.chat !== undefined) annotations.chat_id = this.place.chat.id
    const annotated = Context.add(engine.context, References.CurrentLogAnnotations, annotations)
    this.context = Context.add(annotated, CurrentHoldTime, this.holdTime)
  }
}

/** A place of which only the ids are known. */
export function placeOf(here: Destination | undefined, userId: number | undefined): Place {
  return { here, chat: here && { id: here.chat_id }, from: userId === undefined ? undefined : { id: userId } }
}

const nowhere = placeOf(undefined, undefined)
