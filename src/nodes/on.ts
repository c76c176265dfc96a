import type { Chat, Update, User } from "@grammyjs/types"
import type { NodeMeta } from "../dispatch/feature.ts"
import type { InChat, UpdateValues } from "../dispatch/values.ts"
import { kindOf, type MessageKind, messageKinds, type UpdateKind, updateKinds } from "../telegram/kinds.ts"
import { treeOf } from "../tree/build.ts"
import type { AnyValues } from "../tree/context.ts"
import { decisionNode } from "../tree/nodes.ts"
import type { Tree } from "../tree/tree.ts"
import type { Values } from "../tree/values.ts"
import { unknownNames } from "./unknown-names.ts"

/**
 * Starts a tree that takes only these kinds of update, and subscribes the bot to them. It adds the payload: as
 * `message` for every kind that is a message, else under the kind's own name.
 *
 * @example
 * ```ts
 * on("message", "edited_message").endpoint(({ message, reply }) => reply(`Got ${message.message_id}.`))
 * ```
 */
export function on<const K extends UpdateKind>(
  ...kinds: readonly [K, ...Array<K>]
): Tree<UpdateValues, KindValues<K>, never, never, KindValues<K> & OnlyKinds<K>> {
  if (kinds.length === 0 || kinds.some((kind) => typeof kind !== "string" || !/^[a-z_]+$/.test(kind))) {
    const advice = kinds.join().includes(":") ? ' For a kind of message, write on("message").chain(has("photo")).' : ""
    throw new TypeError(
      `on takes kinds of update, such as "message" or "callback_query", but got ${JSON.stringify(kinds)}.${advice}`,
    )
  }
  const forFields = '; for a field of a message, write on("message").chain(has("photo"))'
  const meta: NodeMeta = {
    passes: kinds,
    mustBeReachable: true,
    warnings: unknownNames("on", kinds, "kind of update", updateKinds, forFields),
  }
  const node = decisionNode(
    { kind: "filterMap", label: `on ${kinds.join(" | ")}`, lookup: { select: selectKind, keys: kinds }, meta },
    (values) => {
      const kind = selectKind(values) as K
      return kinds.includes(kind) && { [messageKinds.has(kind) ? "message" : kind]: (values.update as Update)[kind] }
    },
  )
  return treeOf([node], 1)
}

/**
 * Starts a tree that takes every update. `Needs` declares the further values that it must be given, and mounting it
 * where they are missing is a compile error. A tree that needs a `message` also gets its `chat`, `here` and `reply`.
 *
 * @example
 * ```ts
 * tree()
 *   .branch(on("message").endpoint(({ reply }) => reply("A message.")))
 *   .branch(on("callback_query").chain(press).endpoint(({ answer }) => answer("A button.")))
 * ```
 */
export function tree<Needs extends object = {}>(): Tree<TreeNeeds<Needs>> {
  return treeOf([])
}

/** The values of a handler under `on(kind)`. */
export type On<K extends UpdateKind> = Values<UpdateValues, KindValues<K>>

// As `Only`, but local, so that a project that emits declarations writes it out and need not import it.
type OnlyKinds<K> = { readonly "~only"?: K | (string & {}) }

type TreeNeeds<Needs> = Values<UpdateValues, Needs extends { message: unknown } ? Values<InChat<Chat>, Needs> : Needs>

type Payload<K extends UpdateKind> = NonNullable<Update[K]>

type KindValues<K extends UpdateKind> = Values<
  {
    /** The chat that the update happened in. Some, such as inline queries, have none. */
    chat: ChatIn<K>
    /** The user who caused the update. Some, such as channel posts, have none. */
    from: UserIn<K>
  },
  PayloadValue<K> &
    ([K] extends [Answerable]
      ? Omit<InChat, "chat">
      : [K] extends [Answerable | "guest_message"]
        ? Pick<InChat, "reply">
        : unknown)
>

// A value is promised only if each of the kinds has it. Mapping over `Pick` keeps the field's doc comment.
type PayloadValue<K extends UpdateKind> = [K] extends [MessageKind]
  ? {
      /** The message that the update carries, be it new, edited, a channel post or a business message. */
      message: Payload<K>
    }
  : { [P in keyof Pick<Update, K> as [K] extends [P] ? P : never]-?: NonNullable<Update[P]> }

type ChatIn<K extends UpdateKind> = K extends "callback_query"
  ? Chat | undefined
  : Payload<K> extends { chat: infer C }
    ? C
    : undefined

type UserIn<K extends UpdateKind> = K extends unknown
  ? Payload<K> extends { from: User } | { user: User }
    ? User
    : User | undefined
  : never

type Answerable =
  | "callback_query"
  | { [K in UpdateKind]: Payload<K> extends { chat: unknown } ? Exclude<K, "guest_message"> : never }[UpdateKind]

function selectKind(values: AnyValues): UpdateKind | undefined {
  return values.update === undefined ? undefined : kindOf(values.update as Update)
}
