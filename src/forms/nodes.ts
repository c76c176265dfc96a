import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { dialogue, type DialogueValues } from "../dialogue/dialogue.ts"
import { type DialogueHandle, DialogueInstance } from "../dialogue/instance.ts"
import { type Enum, states } from "../dialogue/states.ts"
import { type HandlerContext, metaOf, type NodeMeta } from "../dispatch/feature.ts"
import { albums } from "../nodes/albums.ts"
import { adminsOf } from "../nodes/filters/admin.ts"
import { hereOf, inputOf, topicOf } from "../screens/active-screen.ts"
import { flashes } from "../screens/flash.ts"
import type { ApiError } from "../transport/errors.ts"
import type { Awaitable } from "../tree/awaitable.ts"
import { nodesOf } from "../tree/build.ts"
import { type AnyValues, type LinkedTree, type MaybeEffect, type Outcome, toEffect } from "../tree/context.ts"
import type { Node } from "../tree/node.ts"
import { commandIn, isUserContent, withAlbum } from "./input.ts"
import { type FormDefinition, FormInstance, headOf, type Progress } from "./instance.ts"

/** Starts and ends a form for the user at hand. */
export interface FormHandle<E = never> {
  /** Asks the first question. A form that is under way starts over. */
  start(): Awaitable<void, ApiError>
  /** Ends it as its Cancel button does. False if it was not under way. */
  cancel(): Awaitable<boolean, ApiError | E>
}

export interface FormSettings extends FormDefinition {
  readonly key: "userInChat" | "chat" | "topic"
  readonly timeout?: Duration.Input | undefined
}

/** A form's two nodes. They share one dialogue, whose own values stay hidden, so that it can run inside another. */
export function formNodes(form: FormSettings): { readonly enter: Node; readonly filled: Node } {
  if (form.steps.length === 0) throw new TypeError(`The form "${form.name}" has no steps. Add one, such as .text(...).`)
  const onTimeout = ({ dialogue: handle, state, ...values }: DialogueValues<Progress>): unknown =>
    new FormInstance(form, DialogueInstance.of(handle)!.ctx, values, handle).close(state, "timed-out")
  const { enter } = dialogue(`form:${form.name}`, State, {
    initial: idle,
    key: form.key,
    ...(form.timeout !== undefined && { timeout: form.timeout, onTimeout }),
  })
  const entry = nodesOf(enter, "form")[0]!
  const meta: NodeMeta = {
    subscribes: ["message", "callback_query"],
    features: [...metaOf(entry)!.features!, flashes, albums, ...(form.onTimeout?.features ?? [])],
  }
  const within = (
    values: AnyValues,
    ctx: HandlerContext,
    body: (instance: FormInstance, own: ProgressValues) => MaybeEffect<Outcome>,
  ): MaybeEffect<Outcome> => {
    const inner: LinkedTree = (entered) => {
      const own = entered as unknown as ProgressValues
      return body(new FormInstance(form, ctx, values, own.dialogue), own)
    }
    return entry.link(inner, inner)(values, ctx)
  }

  const head = headOf(form)
  return {
    enter: {
      kind: "filterMap",
      label: `form "${form.name}".enter`,
      meta,
      link: (next) => (values, ctx) =>
        within(values, ctx as HandlerContext, (instance, own) =>
          next({ ...values, form: formHandle(ctx as HandlerContext, instance, own.dialogue) }, ctx),
        ),
    },
    filled: {
      kind: "around",
      label: `form "${form.name}".filled`,
      meta: { ...meta, passes: ["message", "callback_query"] } satisfies NodeMeta,
      link: (next) => (values, treeContext) => {
        const ctx = treeContext as HandlerContext
        const press = ctx.values.update?.callback_query
        const message = inputOf(ctx.values.update)
        const command = message && commandIn(message, ctx.bot.me.username)
        if (message ? !isUserContent(message) : !press?.data?.startsWith(head)) return "declined"
        if (command === "other" && message?.media_group_id === undefined) return "declined"
        const fill = (instance: FormInstance, { state }: ProgressValues): MaybeEffect<Outcome> => {
          // A form that a whole chat shares is one member's once it has been private.
          if (message && (state.prompt?.receiver ?? message.from?.id) !== message.from?.id) return "declined"
          if (message && (state.step === "" || state.topic !== topicOf(hereOf(ctx)))) return "declined"
          const goOn = (answers: AnyValues | undefined): Effect.Effect<Outcome, unknown> => {
            if (answers === undefined) return Effect.succeed<Outcome>("handled")
            return Effect.suspend(() => toEffect(next({ ...instance.values, answers }, ctx))).pipe(
              Effect.onError(() => instance.reopen(state)),
              Effect.map((outcome): Outcome => (outcome === "declined" ? "handled" : outcome)),
            )
          }
          if (!message) return Effect.flatMap(instance.press(state, press!, press!.data!.slice(head.length)), goOn)
          if (instance.isLeftOver(state, message)) return "handled"
          // The album of another command is collected too, or its later items would be taken for an answer.
          return withAlbum(message, ctx, (album) =>
            command === "other" ? "declined" : Effect.flatMap(instance.message(state, album, command), goOn),
          )
        }
        if (press === undefined || form.key !== "userInChat") return within(values, ctx, fill)
        return within(values, ctx, (instance, own) =>
          Effect.flatMap(isAnonymousPress(ctx, own, press.data!.slice(head.length)), (isAnonymous) => {
            if (!isAnonymous) return toEffect(fill(instance, own))
            ctx.senderId = hereOf(ctx).chat_id
            return toEffect(within(values, ctx, fill))
          }),
        )
      },
    },
  }
}

type ProgressValues = DialogueValues<Progress>

const idle: Progress = { _tag: "Filling", given: {}, step: "", token: "", topic: 0 }

// `Any` is safe here: only the framework writes the prompt's messages, and each answer is decoded by its step.
const State = states({
  Filling: {
    given: Schema.Record(Schema.String, Schema.Any),
    step: Schema.String,
    token: Schema.String,
    topic: Schema.Int,
    timedOut: Schema.optional(Schema.String),
    rejected: Schema.optional(
      Schema.Struct({
        chat: Schema.Int,
        input: Schema.Array(Schema.Int),
        complaint: Schema.Array(Schema.Int),
        receiver: Schema.optional(Schema.Int),
        isInputPublic: Schema.optional(Schema.Boolean),
      }),
    ),
    prompt: Schema.optional(
      Schema.Struct({ chat: Schema.Int, receiver: Schema.optional(Schema.Int), messages: Schema.Array(Schema.Any) }),
    ),
  },
}) as Enum<Progress>

function formHandle(
  ctx: HandlerContext,
  instance: FormInstance,
  handle: DialogueHandle<Progress>,
): FormHandle<unknown> {
  const cancel = (progress: Progress): Effect.Effect<boolean, unknown> =>
    progress.step === "" ? Effect.succeed(false) : Effect.as(instance.close(progress, "cancelled"), true)
  return {
    start: () => ctx.bind(Effect.suspend(() => Effect.asVoid(instance.start())) as Effect.Effect<void, ApiError>),
    cancel: () => ctx.bind(Effect.suspend(() => Effect.flatMap(handle.get(), cancel))),
  }
}

/** Whether an administrator presses a button of the form that they are filling in anonymously. A press is never anonymous. */
const isAnonymousPress = Effect.fnUntraced(function* (
  ctx: HandlerContext,
  own: ProgressValues,
  data: string,
): Effect.fn.Return<boolean, unknown> {
  const { chat_id: chatId } = hereOf(ctx)
  const isFor = ({ token }: Progress): boolean => data.startsWith(`${token}:`)
  if (chatId > 0 || isFor(own.state) || !isFor(yield* own.dialogue.of({ chatId, userId: chatId }).get())) return false
  return (yield* adminsOf(ctx, chatId)).some(({ user }) => user.id === ctx.senderId)
})
