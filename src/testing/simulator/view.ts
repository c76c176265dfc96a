import type { BotCommand, Chat, Message, ReactionType, ReplyKeyboardMarkup, User } from "@grammyjs/types"
import type { Formatted } from "../../telegram/formatted.ts"
import { menuFor } from "./methods/profile.ts"
import { jsonCopy } from "./params.ts"
import { type InlineAnswer, type Post, type Room, topicOf } from "./room.ts"
import type { Toast, World } from "./world.ts"

/** A chat as one user sees it now. It is a plain copy, which survives `JSON.stringify`. */
export interface ChatView {
  readonly chat: Chat
  /** The topic that the user is in. */
  readonly topicId?: number | undefined
  /** Oldest first, as last edited, without the deleted ones. */
  readonly messages: ReadonlyArray<ViewedMessage>
  readonly keyboard?: ReplyKeyboardMarkup | undefined
  /** Every toast and alert that this user has been shown here. */
  readonly toasts: ReadonlyArray<Toast>
  /** What the bot shows it is doing, such as `typing`. */
  readonly action?: string | undefined
  readonly draft?: Formatted | undefined
  /** The bot's answer to the user's latest inline query. */
  readonly inline?: InlineAnswer | undefined
  readonly commands: ReadonlyArray<BotCommand>
  readonly topics: ReadonlyArray<{ readonly id: number; readonly name: string; readonly closed: boolean }>
}

/** A Bot API message, with what only the chat shows. */
export interface ViewedMessage extends Message {
  readonly byBot: boolean
  readonly pinned?: true | undefined
  readonly reactions?: ReadonlyArray<ReactionType> | undefined
}

/** A user in a chat, and in one of its topics if any. */
export interface Seat {
  readonly world: World
  readonly room: Room
  readonly user: User
  readonly topic: number | undefined
}

export function visiblePosts({ room, topic }: Seat): Array<Post> {
  return Array.from(room.posts.values()).filter(({ message }) => topicOf(message) === topic)
}

export function keyboardAt({ room, user }: Seat): ReplyKeyboardMarkup | undefined {
  return room.keyboards.get(room.keyboards.has(user.id) ? user.id : 0)
}

export function viewOf(seat: Seat): ChatView {
  const { world, room, user, topic } = seat
  const live = <A extends { topic: number | undefined; until: number }>(shown: A | undefined): A | undefined =>
    shown && shown.topic === topic && shown.until > world.time.now() ? shown : undefined
  const draft = live(room.draft)
  return jsonCopy({
    chat: room.info,
    topicId: topic,
    messages: visiblePosts(seat).map(({ message, own, reactions }) => {
      const all = Array.from(reactions.values()).flat()
      const pinned = room.pinned.has(message.message_id) || undefined
      return { ...message, byBot: own, pinned, reactions: all.length > 0 ? all : undefined }
    }),
    keyboard: keyboardAt(seat),
    toasts: world.toasts.filter((shown) => shown.chat === room.id && shown.user === user.id).map(({ toast }) => toast),
    action: live(room.action)?.name,
    draft: draft && { text: draft.text, entities: draft.entities },
    inline: room.inlineAnswers.get(user.id),
    commands: menuFor(world, room, user),
    topics: Array.from(room.topics, ([id, { name, closed }]) => ({ id, name, closed })),
  })
}
