import type { Chat, Message, Update, User } from "@grammyjs/types"
import { kindOf, messageKinds } from "./kinds.ts"

/** The parameters that address a chat, down to its topic, business connection or direct-message thread. */
export interface Destination {
  readonly chat_id: number
  readonly message_thread_id?: number
  readonly direct_messages_topic_id?: number
  readonly business_connection_id?: string
}

/** The fields by which the kinds of update name their chat and their user. */
interface Payload {
  readonly chat?: Chat
  readonly message?: Message
  readonly from?: User
  readonly user?: User
  readonly source?: { readonly user?: User }
  readonly boost?: { readonly source?: { readonly user?: User } }
  readonly business_connection_id?: string
}

/** The chat that an update happened in. Inline queries, polls and payment queries have none. */
export function chatOf(update: Update): Chat | undefined {
  const payload = payloadOf(update)
  return payload?.chat ?? payload?.message?.chat
}

/** The user who caused an update. For a button press it is the presser, not the author of the message. */
export function userOf(update: Update): User | undefined {
  const payload = payloadOf(update)
  return payload?.from ?? payload?.user ?? (payload?.boost ?? payload)?.source?.user
}

/** The message that an update carries, or the one whose button was pressed if Telegram still shows it to the bot. */
export function messageOf(update: Update): Message | undefined {
  const kind = kindOf(update)
  if (kind !== undefined && messageKinds.has(kind)) return payloadOf(update) as Message | undefined
  const pressed = update.callback_query?.message
  return pressed?.date === 0 ? undefined : pressed
}

/** Where an answer to the update belongs. */
export function destinationOf(update: Update): Destination | undefined {
  // A guest's chat takes no messages from the bot, and its id may be that of another chat which does.
  if (update.guest_message !== undefined) return undefined
  const chat_id = chatOf(update)?.id ?? update.callback_query?.from?.id
  if (chat_id === undefined) return undefined
  const destination: { -readonly [K in keyof Destination]: Destination[K] } = { chat_id }
  const message = messageOf(update)
  const connection = (message ?? payloadOf(update))?.business_connection_id
  if (connection !== undefined) destination.business_connection_id = connection
  if (message?.direct_messages_topic) destination.direct_messages_topic_id = message.direct_messages_topic.topic_id
  // Reply threads carry a thread id too, but only a topic accepts it back.
  else if (message?.is_topic_message) destination.message_thread_id = message.message_thread_id
  return destination
}

function payloadOf(update: Update): Payload | undefined {
  const kind = kindOf(update)
  return kind === undefined ? undefined : (update[kind] as Payload | undefined)
}
