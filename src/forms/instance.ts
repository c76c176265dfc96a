import type { CallbackQuery, Message } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import { hashOf } from "../base/hash.ts"
import type { DialogueHandle } from "../dialogue/instance.ts"
import type { FollowUp } from "../nodes/follow-up.ts"
import type { HandlerContext } from "../dispatch/feature.ts"
import { labelsOf } from "../i18n/labels.ts"
import type { Album } from "../nodes/albums.ts"
import { hereOf, inputOf, topicOf } from "../screens/active-screen.ts"
import type { ScreenContent } from "../screens/desired-message.ts"
import { type ShownMessage, withUnknownContent } from "../screens/diff.ts"
import { MessageGroup } from "../screens/message-group.ts"
import { staleToast } from "../screens/screen.ts"
import { type Destination, idOf, receiverOf } from "../telegram/accessors.ts"
import type { MessageContent } from "../telegram/content.ts"
import type { AnyValues } from "../tree/context.ts"
import { bestAnswer, controlIn } from "./input.ts"
import {
  choiceId,
  type Control,
  messagesOf,
  type Question,
  removePromptButtons,
  seenBy,
  showQuestion,
  type StoredPrompt,
  tell,
  usesReplyKeyboard,
} from "./prompt.ts"
import { checkAnswerable, choicesOf, complaintOf, type FormStep, settingOf } from "./steps.ts"
import { type FormText, formTexts } from "./texts.ts"
import { deleteRejected, type RejectedTry } from "./tidy.ts"

/** A form under way, as its dialogue stores it. */
export interface Progress {
  readonly _tag: "Filling"
  /** What was read for each step, before its schema; `null` for a skipped one. */
  readonly given: Readonly<Record<string, unknown>>
  /** The step that the user has been asked. */
  readonly step: string
  /** Part of the callback data of that question's buttons, by which presses of older buttons are told apart. */
  readonly token: string
  readonly topic: number
  readonly prompt?: StoredPrompt | undefined
  /** The notice of a timeout in the user's language, as no translator runs for a timer. */
  readonly timedOut?: string | undefined
  readonly rejected?: RejectedTry | undefined
}

export interface FormDefinition {
  readonly name: string
  readonly steps: ReadonlyArray<FormStep>
  readonly tidy?: boolean | undefined
  readonly onCancel?: ((values: never) => unknown) | undefined
  readonly onTimeout?: FollowUp | undefined
}

/** Gives the answers if the form is now complete, else `undefined`. */
type MaybeAnswers = Effect.Effect<AnyValues | undefined, unknown>

/** One user's form. The object lives for one run of a handler; what lasts is its `Progress`. */
export class FormInstance {
  readonly #form: FormDefinition
  readonly #ctx: HandlerContext
  #values: AnyValues
  readonly #dialogue: DialogueHandle<Progress>
  #here: Destination
  readonly #textOf: FormText

  constructor(form: FormDefinition, ctx: HandlerContext, values: AnyValues, dialogue: DialogueHandle<Progress>) {
    this.#form = form
    this.#ctx = ctx
    this.#values = values
    this.#dialogue = dialogue
    this.#here = hereOf(ctx)
    this.#textOf = formTexts(ctx)
  }

  /** Asks the first question, whatever was under way. */
  start(): MaybeAnswers {
    return Effect.flatMap(this.#dialogue.get(), (progress) => this.#advance(progress, {}))
  }

  /** The handler's values, in which `here` and `reply` are private if the form is. */
  get values(): AnyValues {
    return this.#values
  }

  /** Ends the form, and runs `onCancel` or `onTimeout`, or else sends the default notice. */
  close(progress: Progress, why: "cancelled" | "timed-out"): Effect.Effect<void, unknown> {
    this.#stayPrivate(progress)
    const { onCancel, onTimeout } = this.#form
    const values = this.#review(progress.given).values as never
    const notice = (why === "timed-out" && progress.timedOut) || this.#textOf(why)
    const own =
      why === "cancelled" ? onCancel && this.#ctx.effectOf(() => onCancel(values)) : onTimeout?.run(values, this.#ctx)
    const closing = own ?? tell(this.#ctx.bot, this.#here, notice)
    return Effect.all([this.#dialogue.exit(), this.#removeButtons(progress), this.#tidy(progress), closing], {
      discard: true,
    })
  }

  /** `data` is what follows the form's name in the button's data. */
  press(progress: Progress, query: CallbackQuery, data: string): MaybeAnswers {
    const [token, action] = data.split(":")
    const question = this.#question(progress)
    if (progress.step === "" || token !== progress.token) {
      const { edit_date = 0 } = (query.message ?? {}) as Partial<Message>
      // The question was changed by an update that then failed, so the user sees buttons that were never stored.
      const pressed = this.#pressed(progress)
      const isBehind = pressed !== undefined && edit_date > (pressed.edited ?? 0)
      return Effect.andThen(staleToast(this.#ctx), isBehind ? this.#resume(progress) : Effect.undefined)
    }
    if (question === undefined) return action === "cancel" ? this.#control(progress, action) : this.#resume(progress)
    const control = question.controls.find((known) => known === action)
    if (control !== undefined) return this.#control(progress, control)
    const choice = question.choices.find((known) => choiceId(known) === action)
    if (choice !== undefined) return this.#accept(progress, question.step, choice.value)
    return Effect.andThen(staleToast(this.#ctx), this.#resume(progress))
  }

  /** Whether a message is a late item of the album that led to the question at hand. */
  isLeftOver(progress: Progress, { media_group_id }: Message): boolean {
    return media_group_id !== undefined && progress.token === this.#tokenFor(progress.step)
  }

  /** An album is one try at an answer. `command` is the control that it names as a command, if it does. */
  message(progress: Progress, album: Album, command: Control | undefined): MaybeAnswers {
    this.#stayPrivate(progress)
    const [message] = album
    const question = this.#question(progress)
    if (command === "cancel") return this.#control(progress, command)
    if (question === undefined) return this.#resume(progress)
    const { step, controls } = question
    const control = command ?? controlIn(message, question, this.#here, this.#textOf)
    if (control !== undefined) {
      if (controls.includes(control)) return this.#control(progress, control)
      return this.#reject(progress, album, this.#textOf(control === "back" ? "first" : "required"))
    }
    const parsed = bestAnswer(question, album, this.#textOf)
    return "read" in parsed
      ? this.#accept(progress, step, parsed.read, album)
      : this.#reject(progress, album, parsed.problem)
  }

  /** Puts the buttons back that `#advance` took off the last question, for when the handler of the answers has failed. */
  reopen(progress: Progress): Effect.Effect<unknown> {
    const question = this.#question(progress)
    if (question === undefined || this.#ctx.tx.closed) return Effect.void
    const group = new MessageGroup(
      this.#ctx.bot,
      seenBy(progress.prompt?.receiver, this.#here),
      this.#shown(progress).map(withUnknownContent),
    )
    return Effect.ignore(this.#ask(group, question, this.#review(progress.given).values, progress.token))
  }

  /** Decodes the stored answers up to the first step that lacks a valid one. A deploy may have changed the steps. */
  #review(given: Progress["given"]): { readonly values: AnyValues; readonly next: FormStep | undefined } {
    const answers: Record<string, unknown> = {}
    const values = { ...this.#values, answers }
    const next = this.#form.steps.find((step) => {
      if (!Object.hasOwn(given, step.name)) return true
      const read = given[step.name]
      if (read === null) return !step.optional
      try {
        if (step.kind !== "confirm") answers[step.name] = step.decode(read)
        return false
      } catch {
        return true
      }
    })
    return { values, next }
  }

  /** The question that the user has before them; nothing if that is no longer the one to ask. */
  #question(progress: Progress): Question | undefined {
    const { values, next } = this.#review(progress.given)
    return next?.name === progress.step ? this.#questionFor(next, values) : undefined
  }

  #questionFor(step: FormStep, values: AnyValues): Question {
    const controls = [step !== this.#form.steps[0] && "back", step.optional && "skip", "cancel"].filter(Boolean)
    return { step, choices: choicesOf(step, values, this.#textOf), controls: controls as Control[] }
  }

  #control(progress: Progress, control: Control): MaybeAnswers {
    if (control === "cancel") return Effect.as(this.close(progress, "cancelled"), undefined)
    if (control === "skip") return this.#advance(progress, { ...progress.given, [progress.step]: null })
    const { steps } = this.#form
    const earlier = steps.slice(0, steps.findIndex(({ name }) => name === progress.step) - 1)
    return this.#advance(progress, Object.fromEntries(earlier.map(({ name }) => [name, progress.given[name]])))
  }

  #accept(progress: Progress, step: FormStep, read: unknown, input: ReadonlyArray<Message> = []): MaybeAnswers {
    try {
      step.decode(read)
    } catch (error) {
      const complaint = complaintOf(error, this.#textOf)
      const reason = settingOf(step.invalid, this.#review(progress.given).values) as ScreenContent | undefined
      return this.#reject(progress, input, reason ?? complaint)
    }
    return this.#advance(progress, { ...progress.given, [step.name]: read })
  }

  #reject(progress: Progress, input: ReadonlyArray<Message>, reason: ScreenContent): MaybeAnswers {
    return Effect.flatMap(tell(this.#ctx.bot, this.#here, reason), (complaint) => {
      if (!this.#form.tidy) return Effect.undefined
      const receiver = receiverOf(this.#here)
      const hidden = receiver !== undefined && { receiver, isInputPublic: input[0]?.ephemeral_message_id === undefined }
      const rejected = { chat: this.#here.chat_id, input: input.map(idOf), complaint, ...hidden }
      return Effect.as(
        Effect.andThen(this.#tidy(progress), this.#dialogue.update({ ...progress, rejected })),
        undefined,
      )
    })
  }

  #tidy({ rejected }: Progress): Effect.Effect<void> {
    return deleteRejected(this.#ctx.bot, this.#here, rejected)
  }

  #resume(progress: Progress): MaybeAnswers {
    return this.#advance(progress, progress.given)
  }

  /** Asks the next open question, or ends the form. */
  #advance(progress: Progress, given: Progress["given"]): MaybeAnswers {
    return Effect.gen({ self: this }, function* () {
      const { values, next } = this.#review(given)
      yield* this.#tidy(progress)
      if (next === undefined) {
        yield* this.#dialogue.exit()
        yield* this.#removeButtons(progress)
        return values.answers as AnyValues
      }
      const token = this.#tokenFor(next.name)
      const old = this.#shown(progress)
      const inPlace = this.#pressed(progress) !== undefined && !usesReplyKeyboard(next, this.#here)
      const group = new MessageGroup(this.#ctx.bot, this.#here, inPlace ? old.map(withUnknownContent) : [])
      const asking = this.#ask(group, this.#questionFor(next, values), values, token)
      // One reply keyboard replaces another by itself.
      const replaces = usesReplyKeyboard(next, this.#here) && old.some(({ fixed }) => fixed)
      yield* inPlace || replaces ? asking : Effect.andThen(asking, this.#removeButtons(progress))
      const receiver = receiverOf(this.#here)
      const prompt = { chat: this.#here.chat_id, ...(receiver && { receiver }), messages: group.messages }
      const topic = topicOf(this.#here)
      const timedOut = labelsOf(this.#ctx)?.("teletree-form-timed-out")
      const asked = { step: next.name, token, topic, prompt, ...(timedOut && { timedOut }) }
      yield* this.#dialogue.update({ _tag: "Filling", given, ...asked })
      return undefined
    })
  }

  /** A hash, not random: a replay after a crash makes the same buttons, and each item of an album the same token. */
  #tokenFor(step: string): string {
    const { update, from } = this.#ctx.values
    const cause = inputOf(update)?.media_group_id ?? update?.update_id ?? this.#ctx.now()
    return hashOf(`${cause} ${from?.id} ${step}`).toString(36)
  }

  #ask(group: MessageGroup, question: Question, values: AnyValues, token: string): Effect.Effect<void, unknown> {
    return Effect.suspend(() => {
      checkAnswerable(question.step, question.choices)
      const message = settingOf(question.step.prompt, values) as MessageContent<unknown>
      const place = { head: `${headOf(this.#form)}${token}:`, here: this.#here, textOf: this.#textOf }
      return showQuestion(this.#ctx.bot, group, message, question, place)
    })
  }

  #shown(progress: Progress): ReadonlyArray<ShownMessage> {
    return messagesOf(progress.prompt, this.#here)
  }

  /** The message of the prompt whose button is being pressed, if one is. */
  #pressed(progress: Progress): ShownMessage | undefined {
    const pressed = this.#ctx.values.update?.callback_query?.message
    if (pressed === undefined || progress.prompt?.receiver !== receiverOf(this.#here)) return undefined
    return this.#shown(progress).find(({ id }) => id === idOf(pressed))
  }

  /** A form that has been private stays so after a public answer, since what follows may quote the earlier ones. */
  #stayPrivate({ prompt }: Progress): void {
    if (prompt?.receiver === undefined || receiverOf(this.#here) === prompt.receiver) return
    this.#here = seenBy(prompt.receiver, this.#here)
    this.#values = { ...this.#values, ...this.#ctx.redirect(this.#here) }
  }

  #removeButtons(progress: Progress): Effect.Effect<void> {
    return removePromptButtons(this.#ctx.bot, seenBy(progress.prompt?.receiver, this.#here), this.#shown(progress))
  }
}

/** How the data of a form's buttons starts. No callback enum can have a name with a ~. */
export function headOf(form: FormDefinition): string {
  return `~${form.name}:`
}
