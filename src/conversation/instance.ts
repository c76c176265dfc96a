import * as Effect from "effect/Effect"
import { errorMessage } from "../base/error-message.ts"
import { hashOf } from "../base/hash.ts"
import type { InstanceLocation } from "../dialogue/address.ts"
import { UnreadableData } from "../dispatch/errors.ts"
import type { HandlerContext } from "../dispatch/feature.ts"
import { messagesOf, removePromptButtons, seenBy, tell } from "../forms/prompt.ts"
import { formTexts } from "../forms/texts.ts"
import { labelsOf } from "../i18n/labels.ts"
import type { JournalContext } from "../journal/context.ts"
import type { Entry } from "../journal/entry.ts"
import { determinismAdvice, Diverged } from "../journal/operation.ts"
import { JournalRun, type Pause } from "../journal/run.ts"
import { stepOf } from "../journal/step.ts"
import { emptyExtent, readJournal } from "../journal/stored.ts"
import { inputOf, topicOf } from "../screens/active-screen.ts"
import { staleToast } from "../screens/screen.ts"
import { misfitOf } from "../storage/codec.ts"
import { type Destination, receiverOf } from "../telegram/accessors.ts"
import { type Outcome, toEffect } from "../tree/context.ts"
import { askOf, isAsk } from "./ask.ts"
import { buttonHeadOf, type ConversationDefinition } from "./definition.ts"
import { type Beginning, ConversationRecord, newRevision, type Progress, type StoredWait } from "./record.ts"
import { checkReplay } from "./replay-check.ts"
import { conversationText } from "./texts.ts"
import { waitOf } from "./wait.ts"
import { waitingRunsOf } from "./waiting-runs.ts"
import { type Answer, type ConversationWait, restartOf, sleepLabel, sleepOf, type Turn } from "./waits.ts"

type Work<A = void> = Effect.Effect<A, unknown>

/** What `bot.failed` keeps of an instance whose `onTimeout` or notice has failed. */
export interface TimedOut {
  /** As it is stored. */
  readonly input: unknown
  readonly notice: string | undefined
}

/** One instance of a conversation, such as one user's. The object lives for one run of a handler. */
export class ConversationInstance {
  readonly record: ConversationRecord
  readonly #definition: ConversationDefinition
  readonly #ctx: HandlerContext
  readonly #location: InstanceLocation
  #here: Destination
  #restarts = 0

  constructor(definition: ConversationDefinition, ctx: HandlerContext, location: InstanceLocation) {
    this.record = new ConversationRecord(ctx, definition.label, location)
    this.#definition = definition
    this.#ctx = ctx
    this.#location = location
    this.#here = location.to!
  }

  /** Runs the function up to its first wait, whatever was under way. `input` is as it is stored. */
  start(input: unknown): Work {
    const { chat, from } = this.#ctx.values
    const { userId: senderId = this.#ctx.senderId } = this.#location
    const place = {
      chat: chat?.id === this.#here.chat_id ? chat : { id: this.#here.chat_id },
      from: senderId === this.#ctx.senderId ? from : { id: senderId! },
      senderId,
    }
    return Effect.flatMap(this.record.read, (old) => this.#begin(old, { input, ...place }))
  }

  cancel(): Work<boolean> {
    return Effect.flatMap(this.record.read, (progress) =>
      progress === undefined ? Effect.succeed(false) : Effect.as(this.#end(progress), true),
    )
  }

  /** Offers the update at hand to the wait that the conversation is paused at. */
  offer(progress: Progress | undefined): Work<Outcome> {
    const ctx = this.#ctx
    const { update } = ctx.values
    const message = inputOf(update)
    const data = update?.callback_query?.data
    const head = buttonHeadOf(this.#definition)
    const isOwnPress = data?.startsWith(head) === true
    const wait = progress?.wait
    if (isOwnPress && !isButtonOf(this.#definition, progress, data)) return Effect.as(staleToast(ctx), "handled")
    if (wait === undefined || wait.op === sleepLabel) return Effect.succeed("declined")
    if (isAsk(wait.op) && message === undefined && !isOwnPress) return Effect.succeed("declined")
    if (message !== undefined && (wait.topic ?? 0) !== topicOf(this.#here)) return Effect.succeed("declined")
    if (isAsk(wait.op) && wait.album !== undefined && wait.album === message?.media_group_id) {
      return Effect.succeed("handled")
    }
    return Effect.flatMap(this.#load(progress!), (run) =>
      run instanceof Diverged ? Effect.as(this.#giveUp(progress!, run), "handled") : this.#offerTo(run, progress!),
    )
  }

  /** The instance's timer has come due. */
  wake(progress: Progress): Work {
    if (progress.wait?.timer === "timeout") return this.#timeOut(progress)
    return Effect.flatMap(this.#load(progress), (run) => {
      if (run instanceof Diverged) return this.#giveUp(progress, run)
      if ((run.wait as ConversationWait).timeout !== undefined) return this.#answer(run, progress, noAnswer)
      // A deploy has taken the wait's timeout away, so it goes on waiting.
      return Effect.void
    })
  }

  #offerTo(run: JournalRun, progress: Progress): Work<Outcome> {
    const wait = run.wait as ConversationWait
    const turn = this.#turn(run, progress.wait!.token)
    return Effect.flatMap(run.unrecorded(wait.offer!(turn)), (offered): Work<Outcome> => {
      if (typeof offered === "object") return Effect.as(this.#answer(run, progress, offered), "handled")
      if (offered === "cancelled") {
        const notice = tell(this.#ctx.bot, this.#here, formTexts(turn.translated)("cancelled"))
        return Effect.as(Effect.andThen(this.#end(progress), notice), "handled")
      }
      this.#keep(run, progress)
      if (offered === "declined" || progress.wait!.timer !== "timeout") return Effect.succeed(offered)
      // A wrong answer starts the timeout again too.
      return Effect.as(this.record.setTimer(progress, this.#definition.timeout, this.#here), offered)
    })
  }

  #begin(old: Progress | undefined, beginning: Pick<Beginning, "input" | "chat" | "from" | "senderId">): Work {
    const { input, chat, from, senderId } = beginning
    const [id, { version }] = [newRevision(), this.#definition]
    const progress: Progress = { id, version, input, chat, from, senderId, revision: id, extent: emptyExtent }
    return Effect.gen({ self: this }, function* () {
      if (old !== undefined) yield* this.#end(old)
      // Written first, so that another chat's answer to the first question waits for this handler's commit.
      yield* this.record.create(progress)
      const run = this.#newRun(progress, [])
      yield* this.#settle(run, progress, yield* run.begin(this.#ctx))
    })
  }

  #answer(run: JournalRun, progress: Progress, { answer, result }: Answer): Work {
    const undo = this.#ctx.savepoint()
    return Effect.flatMap(run.answer(this.#ctx, answer, result), (pause) => {
      if (pause instanceof Diverged) undo()
      return this.#settle(run, progress, pause)
    })
  }

  /** Stores where the function has got to, and asks its next question. */
  #settle(run: JournalRun, before: Progress, pause: Pause): Work {
    if (pause instanceof Diverged) return this.#giveUp(before, pause)
    if (pause === "ended") return this.#end(before)
    const wait = pause as ConversationWait
    if (wait.restartWith !== undefined) {
      if (++this.#restarts <= 100) return this.#begin(before, { ...before, ...wait.restartWith })
      return Effect.die(new RangeError(`The ${this.#definition.label} keeps restarting without a wait.`))
    }
    return Effect.gen({ self: this }, function* () {
      const { update, from } = this.#ctx.values
      const entries = run.takeUnsaved()
      // A hash, not random: a handler that is run again after a crash makes the same buttons.
      const cause = `${update?.update_id ?? this.#ctx.now()} ${from?.id} ${before.extent.entries + entries.length}`
      const token = hashOf(cause).toString(36)
      const turn = this.#turn(run, token)
      const millis = wait.timeout ?? this.#definition.timeout
      const timer =
        millis === undefined || millis === Infinity ? undefined : wait.timeout === undefined ? "timeout" : "wait"
      const stored: StoredWait = {
        op: wait.label,
        wording: wait.wording,
        timer,
        token,
        topic: topicOf(this.#here),
        receiver: receiverOf(this.#here),
        album: inputOf(update)?.media_group_id,
        prompt: wait.open && (yield* wait.open(turn)),
        timedOut: timer === "timeout" ? labelsOf(turn.translated)?.("teletree-conversation-timed-out") : undefined,
      }
      const progress = yield* this.record.advance(before, entries, stored)
      yield* this.#removeButtons(before, wait.hasReplyKeyboard?.(this.#here))
      if ((timer ?? before.wait?.timer) !== undefined)
        yield* this.record.setTimer(progress, timer && millis, this.#here)
      this.#keep(run, progress)
    })
  }

  /** The function, paused at the stored wait: from memory if it is there, and else by a replay. */
  #load(progress: Progress): Work<JournalRun | Diverged> {
    const { bot } = this.#ctx
    const receiver = progress.wait?.receiver
    if (receiver !== undefined) this.#here = seenBy(receiver, this.#here)
    const kept = waitingRunsOf(bot).take(this.#location.key, progress.revision)
    if (kept === undefined || kept.ctx.own.chat?.id !== this.#here.chat_id) return this.#replay(progress)
    if (bot.checksReplays) return checkReplay(this.#definition.label, kept, this.#replay(progress))
    kept.ctx.moveTo(this.#ctx, this.#here)
    return Effect.succeed(kept)
  }

  #replay(progress: Progress): Work<JournalRun | Diverged> {
    return Effect.gen({ self: this }, function* () {
      const { version, codec } = this.#definition
      if (Number.isNaN(progress.version)) return new Diverged("Its stored state is damaged.")
      if (progress.version !== version) return new Diverged(`It began under version ${progress.version}.`)
      try {
        codec?.decode(progress.input)
      } catch (cause) {
        return new Diverged(`Its input no longer fits the schema: ${misfitOf(cause)}.`)
      }
      const { parts, entries: count } = progress.extent
      const journal = yield* readJournal(this.#ctx.tx, this.record.journalPrefix(progress), parts)
      if (journal?.entries.length !== count) return new Diverged("Its journal is damaged.")
      const { op, wording } = progress.wait!
      const run = this.#newRun(progress, [...journal.entries, { op, wording }])
      const pause = yield* run.begin(this.#ctx)
      return pause instanceof Diverged ? pause : run
    })
  }

  #newRun({ input, chat, from, senderId }: Progress, entries: ReadonlyArray<Entry>): JournalRun {
    const here = this.#here
    const place = { here, from, senderId, chat: chat?.id === here.chat_id ? chat : { id: here.chat_id } }
    const definition = this.#definition
    const options = { label: definition.label, place, entries, endsInWait: entries.length > 0 }
    return new JournalRun(this.#ctx, { ...options, body: bodyOf(definition, input) })
  }

  #keep(run: JournalRun, { revision, extent }: Progress): void {
    waitingRunsOf(this.#ctx.bot).put(this.#location.key, revision, extent.size, run)
  }

  #turn({ ctx: own }: JournalRun, token: string): Turn {
    const ctx = this.#ctx
    const buttonHead = `${buttonHeadOf(this.#definition)}${token}:`
    return { ctx, translated: labelsOf(own) ? own : ctx, here: this.#here, buttonHead }
  }

  #end(progress: Progress): Effect.Effect<void> {
    waitingRunsOf(this.#ctx.bot).take(this.#location.key)
    return Effect.andThen(this.record.remove(progress), this.#removeButtons(progress))
  }

  #removeButtons({ wait }: Progress, isReplaced = false): Effect.Effect<void> {
    const shown = messagesOf(wait?.prompt, this.#here)
    // One reply keyboard replaces another by itself.
    if (isReplaced && shown.some(({ fixed }) => fixed)) return Effect.void
    return removePromptButtons(this.#ctx.bot, seenBy(wait?.receiver, this.#here), shown)
  }

  #giveUp(progress: Progress, diverged: Diverged): Work {
    return Effect.gen({ self: this }, function* () {
      const ctx = this.#ctx
      const { key, stored } = yield* this.record.keepAside(progress)
      const message = `The ${this.#definition.label} no longer fits its journal, so it was ended; the old one is kept as ${key}. ${errorMessage(diverged)} Either a deploy has changed its code, or that is not deterministic. ${determinismAdvice}`
      ctx.report(new UnreadableData({ message, key, stored }))
      yield* this.#removeButtons(progress)
      yield* Effect.ignore(tell(ctx.bot, this.#here, conversationText(ctx, "changed")))
    })
  }

  /** The instance ends even if the notice fails, as in writing to a user who has blocked the bot. */
  #timeOut(progress: Progress): Work {
    return Effect.gen({ self: this }, function* () {
      if (this.#definition.timeout === undefined) return
      yield* this.#end(progress)
      this.#ctx.tx.keepChanges()
      yield* this.tellTimedOut({ input: progress.input, notice: progress.wait!.timedOut })
    })
  }

  /** Runs `onTimeout`, or sends the notice. A retry from `bot.failed` does only this. */
  tellTimedOut(timedOut: TimedOut): Work<unknown> {
    return Effect.suspend((): Work<unknown> => {
      const ctx = this.#ctx
      const { onTimeout, codec } = this.#definition
      ctx.task.retryData = timedOut
      if (onTimeout) return toEffect(onTimeout({ ...ctx.values, input: codec?.decode(timedOut.input) }, ctx))
      return tell(ctx.bot, this.#here, timedOut.notice ?? conversationText(ctx, "timed-out"))
    })
  }
}

export function isButtonOf(definition: ConversationDefinition, progress: Progress | undefined, data: string): boolean {
  return data.startsWith(`${buttonHeadOf(definition)}${progress?.wait?.token}:`)
}

const noAnswer: Answer = { answer: undefined, result: undefined }

export function encodeInput({ label, codec }: ConversationDefinition, input: unknown): unknown {
  if (codec === undefined && input !== undefined) {
    throw new TypeError(`The ${label} takes no input. Declare its schema with the \`input\` option.`)
  }
  try {
    return codec?.encode(input)
  } catch (cause) {
    throw new TypeError(`The input of the ${label} does not fit its schema: ${misfitOf(cause)}`, { cause })
  }
}

/** Outside the class, so that a waiting function does not keep its first handler in memory. */
function bodyOf(definition: ConversationDefinition, input: unknown): (ctx: JournalContext) => Work {
  return (ctx) => {
    const values = {
      ...ctx.own,
      input: definition.codec?.decode(structuredClone(input)),
      ask: askOf(ctx),
      step: stepOf(ctx),
      wait: waitOf(ctx),
      sleep: sleepOf(ctx),
      restart: restartOf(ctx, (next) => encodeInput(definition, next)),
      signal: ctx.signal,
    }
    return Effect.flatMap(toEffect(definition.body(values, ctx)), (outcome) =>
      outcome === "declined"
        ? Effect.die(new Error(`The ${definition.label} cannot run here: a node in its \`uses\` declined.`))
        : Effect.void,
    )
  }
}
