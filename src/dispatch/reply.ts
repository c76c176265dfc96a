import type { Message } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import { requireOption } from "../base/option-checks.ts"
import { addressed, type Destination } from "../telegram/accessors.ts"
import { type ContentKind, hasMedia, type MessageContent, type Sending, sendingOf } from "../telegram/content.ts"
import { fit, halve, hasTooLongEntities } from "../telegram/fit.ts"
import type { Formatted } from "../telegram/formatted.ts"
import { checkText } from "../telegram/message-text.ts"
import { asPlain } from "../telegram/plain.ts"
import type { Params } from "../transport/client/api.ts"
import type { Client } from "../transport/client/client.ts"
import type { ApiError } from "../transport/errors.ts"
import type { InputFile } from "../transport/files/input-file.ts"
import type { Awaitable, AwaitScope } from "../tree/awaitable.ts"
import type { IfKnown } from "../tree/checks.ts"

/**
 * Answers where the update came from: in its chat, topic or thread, and to one member alone if it was ephemeral. A text
 * past Telegram's limits goes as several messages, with its formatting; the last one is returned. For media, its own
 * message is returned, and the rest of a long caption follows as text.
 *
 * @example
 * ```ts
 * on("message").endpoint(async ({ reply }) => {
 *   await reply("Hello")
 *   await reply({ photo: InputFile.fromPath("cat.jpg"), caption: "Our cat" })
 * })
 * ```
 */
// `Called` takes its default only in a call. So a call may give media, yet a function for text alone is a `Reply`. The
// last member of the union accepts nothing and only infers `Media`, which leaves a misspelt field an error.
export type Reply = <Media extends ReplyMedia | undefined = undefined, Called extends string = "yes">(
  text: string | Formatted | IfKnown<Called, ReplyMedia, never> | (Media & IfKnown<Called, never, never>),
  options?: ReplyOptions,
) => Awaitable<IfKnown<Called, Sent<Media>, Message.TextMessage>, ApiError>

/** Any parameter of `sendMessage` but the chat and the text. */
export type ReplyOptions = Omit<Params<"sendMessage">, "chat_id" | "text" | "entities"> & {
  /** With `plain`, a text whose markup Telegram refuses is sent without it. Spoilers stay hidden. */
  readonly fallback?: "plain" | undefined
}

type ReplyMedia = Exclude<MessageContent<InputFile>, string | { text: string }>

type Sent<Media> = undefined extends Media
  ? Message.TextMessage
  : Message & Required<Pick<Message, keyof Media & Exclude<ContentKind & keyof Message, "text">>>

/** Where `reply` sends to. */
export type ReplyTarget = (sending: Sending) => Effect.Effect<unknown, ApiError>

export function chatTarget(client: Client, here: Destination): ReplyTarget {
  return ({ method, params }) => client.call({ method, params: addressed(params, here), options: noOptions })
}

export function makeReply(send: ReplyTarget, runner: AwaitScope, defaultMode: string | undefined): Reply {
  return ((content: string | Formatted | ReplyMedia, options?: ReplyOptions) => {
    const { fallback, ...params } = options ?? (noOptions as ReplyOptions)
    const sending = isMedia(content) ? mediaSending(content, options, params) : textSending(content, options, params)
    if (fallback !== undefined) requireOption("fallback", fallback, fallback === "plain", '"plain"')
    return runner.bind(deliver(send, sending, defaultMode, fallback === "plain"))
  }) as Reply
}

function deliver(
  send: ReplyTarget,
  whole: Sending,
  defaultMode: string | undefined,
  fallsBack: boolean,
): Effect.Effect<unknown, ApiError> {
  const plain = fallsBack ? (sending: Sending): Sending => asPlain(sending, defaultMode) : undefined
  const sendAll = (parts: ReadonlyArray<Sending>): Effect.Effect<unknown, ApiError> =>
    parts.length === 1
      ? sendOne(parts[0]!)
      : Effect.map(Effect.forEach(parts, sendOne), (sent) => sent.at(parts[0]!.kind === "text" ? -1 : 0))
  const sendOne = (part: Sending): Effect.Effect<unknown, ApiError> =>
    Effect.catch(send(part), (error) => {
      if (plain && error.reason === "CannotParseEntities") return send(plain(part))
      const halves = hasTooLongEntities(error) ? halve(part, defaultMode) : undefined
      return halves ? sendAll(halves) : Effect.fail(error)
    })
  return sendAll(fit(whole, defaultMode, plain))
}

function isMedia(content: unknown): content is ReplyMedia {
  return typeof content === "object" && content !== null && !("message_id" in content) && hasMedia(content)
}

function mediaSending(media: ReplyMedia, options: unknown, params: object): Sending {
  checkText("reply", "", options)
  if (typeof (media as { caption?: unknown }).caption === "object") {
    throw new TypeError("reply takes a caption made by fmt spread, as in { photo, ...fmt.caption(text) }.")
  }
  return sendingOf({ ...media, ...params })
}

function textSending(text: string | Formatted, options: unknown, params: object): Sending {
  checkText("reply", text, options)
  // A message without formatting has no list of entities, and it takes one to keep the default parse mode off.
  const body = typeof text === "object" && text !== null ? { text: text.text, entities: text.entities ?? [] } : { text }
  return { kind: "text", method: "sendMessage", params: options === undefined ? body : { ...params, ...body } }
}

const noOptions = {}
