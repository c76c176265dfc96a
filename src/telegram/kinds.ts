import type { Update } from "@grammyjs/types"
import * as Predicate from "effect/Predicate"

/** The name of the one field that an update has beside its id. */
export type UpdateKind = Exclude<keyof Update, "update_id">

/** The kinds whose payload is a message. */
export type MessageKind = {
  [K in UpdateKind]: (typeof required)[K] extends typeof message ? K : never
}[UpdateKind]

const message = ["chat", "message_id"] as const

/** For each kind, the fields without which it cannot be routed or answered. */
const required = {
  message,
  edited_message: message,
  channel_post: message,
  edited_channel_post: message,
  business_message: message,
  edited_business_message: message,
  guest_message: message,
  business_connection: ["id", "user"],
  deleted_business_messages: ["chat"],
  stopped_message_generation: ["chat"],
  message_reaction: ["chat"],
  message_reaction_count: ["chat"],
  inline_query: ["id", "from"],
  chosen_inline_result: ["from"],
  callback_query: ["id", "from"],
  shipping_query: ["id", "from"],
  pre_checkout_query: ["id", "from"],
  purchased_paid_media: ["from"],
  poll: ["id"],
  poll_answer: ["poll_id"],
  my_chat_member: ["chat", "from"],
  chat_member: ["chat", "from"],
  chat_join_request: ["chat", "from"],
  chat_boost: ["chat"],
  removed_chat_boost: ["chat"],
  managed_bot: ["user"],
  subscription: ["user"],
} as const satisfies { [K in UpdateKind]: ReadonlyArray<keyof NonNullable<Update[K]>> }

export const updateKinds = Object.keys(required) as ReadonlyArray<UpdateKind>

export const messageKinds: ReadonlySet<string> = new Set(updateKinds.filter((kind) => required[kind] === message))

/** Telegram sends these only to a bot that asks for them by name. */
export const optInKinds: ReadonlySet<string> = new Set(["chat_member", "message_reaction", "message_reaction_count"])

/** The kind of an update. One that is newer than these types comes back under its own name. */
export function kindOf(update: Update): UpdateKind | undefined {
  let unknown: string | undefined
  for (const field in update) {
    if (Object.hasOwn(required, field) && update[field as UpdateKind] !== undefined) return field as UpdateKind
    if (field !== "update_id") unknown ??= field
  }
  return unknown as UpdateKind | undefined
}

/** What keeps a value from being handled as an update, if anything does. Unknown fields and kinds are no fault. */
export function faultOf(update: unknown): string | undefined {
  if (!Predicate.isObject(update)) return "it is not an object"
  if (!Number.isSafeInteger(update.update_id)) return "it has no update_id"
  const kind = kindOf(update as unknown as Update)
  if (kind === undefined || !Object.hasOwn(required, kind)) return undefined
  const payload = update[kind]
  if (!Predicate.isObject(payload)) return `${kind} is not an object`
  for (const field of required[kind]) {
    const value = payload[field]
    if (value === undefined || value === null) return `${kind}.${field} is missing`
    const isParty = field === "chat" || field === "from" || field === "user"
    if (isParty && !(Predicate.isObject(value) && typeof value.id === "number"))
      return `${kind}.${field}.id is not a number`
  }
  return undefined
}
