import type { Chat, Update, User, UserFromGetMe } from "@grammyjs/types"
import type { Destination } from "../telegram/accessors.ts"
import type { Api } from "../transport/client/api.ts"
import type { Awaitable } from "../tree/awaitable.ts"
import type { Thrown } from "../tree/context.ts"
import type { Subtree } from "../tree/tree.ts"
import type { Raising } from "../tree/values.ts"
import type { BotError } from "./errors.ts"
import type { Reply } from "./reply.ts"

/** What every handler is given, also one that runs for a job or a timeout, where only the ids are known. */
export interface BotValues extends Raising<BotError> {
  /** The Bot API, with Telegram's own names: `await api.sendMessage({ chat_id, text })`. */
  readonly api: Api
  /** The bot's own account. */
  readonly me: UserFromGetMe
  /** The chat at hand, if there is one. In a job or a timeout, only its `id` is sure to be known. */
  readonly chat: (Pick<Chat, "id"> & Partial<Chat>) | undefined
  /** The user at hand, if there is one. In a job or a timeout, only the `id` is sure to be known. */
  readonly from: (Pick<User, "id"> & Partial<User>) | undefined
  /** Spread it into any sending method to send where `reply` does: `api.sendPhoto({ ...here, photo })`. */
  readonly here: Destination | undefined
  /** Sends a text or media to the chat at hand. It is `undefined` where there is no chat, as for an inline query. */
  readonly reply: Reply | undefined
}

/** What every tree starts with. */
export interface UpdateValues extends BotValues {
  /** The whole update, as Telegram sent it. */
  readonly update: Update
  /** The chat that the update happened in. Some, such as inline queries, have none. */
  readonly chat: Chat | undefined
  /** The user who caused the update. Some, such as channel posts, have none. */
  readonly from: User | undefined
}

/** What an error handler is given. `E` is the tree's own errors. */
export interface ErrorValues<E = never> extends BotValues {
  /** What went wrong. A value that the handler threw is wrapped in `Thrown`. */
  readonly error: E | BotError | Thrown
  /** The error as it was thrown, not wrapped in `Thrown`: test this one with `instanceof`. */
  readonly thrown?: unknown
  /** The update that failed. Missing when a job or a timeout failed. */
  readonly update: Update | undefined
}

/** What `onError` gets. A function that takes only `ErrorValues` also suits a `catch`. */
export interface OnErrorValues<E = never> extends ErrorValues<E> {
  /** Gives what a node adds, such as chat or user data, or `undefined` if this update has no such chat or user. */
  readonly use: <Adds>(node: Subtree<never, Adds, unknown>) => Awaitable<Adds | undefined>
}

/** The values of a handler that runs in a chat that it can write to. */
export interface InChat<C = NonNullable<BotValues["chat"]>> {
  /** The chat at hand. In a job or a timeout, only its `id` is sure to be known. */
  readonly chat: C
  /** Spread it into any sending method to send where `reply` does: `api.sendPhoto({ ...here, photo })`. */
  readonly here: Destination
  /** Sends a text or media to the chat and topic at hand: `await reply("Hello")`. A long text is split. */
  readonly reply: Reply
}

/** The values that no declaration may take the name of. */
export const reservedNames: ReadonlySet<string> = new Set([
  "update",
  "api",
  "me",
  "chat",
  "from",
  "here",
  "reply",
  "message",
])
