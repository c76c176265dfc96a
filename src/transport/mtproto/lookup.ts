import { getMarkedPeerId, type tl } from "@mtcute/core"
import type { Target } from "./peers.ts"
import type { Rpc } from "./rpc.ts"

export type RawMessage = tl.RawMessage | tl.RawMessageService

/** Those of the messages that exist in this chat. */
export async function findMessages(rpc: Rpc, chat: Target, id: Array<tl.TypeInputMessage>): Promise<Array<RawMessage>> {
  const found = chat.channel
    ? await rpc({ _: "channels.getMessages", channel: chat.channel, id })
    : await rpc({ _: "messages.getMessages", id })
  if (found._ === "messages.messagesNotModified") return []
  // Private chats and basic groups share one range of ids, so an id may belong to another chat.
  return found.messages.filter(
    (message): message is RawMessage => message._ !== "messageEmpty" && getMarkedPeerId(message.peerId) === chat.id,
  )
}

/** The id of the message that this one answers or pins, if that is in the same chat. */
export function repliedId({ replyTo }: RawMessage): number | undefined {
  return replyTo?._ === "messageReplyHeader" && !replyTo.replyToPeerId ? replyTo.replyToMsgId : undefined
}

/** The Bot API embeds the message that is replied to; MTProto gives its id. Without it, the reply still counts. */
export async function findReplied(rpc: Rpc, chat: Target, message: RawMessage): Promise<RawMessage | undefined> {
  if (repliedId(message) === undefined) return undefined
  const found = await findMessages(rpc, chat, [{ _: "inputMessageReplyTo", id: message.id }]).catch(() => [])
  return found[0]
}

export function updatesIn(answer: tl.TypeUpdates): ReadonlyArray<tl.TypeUpdate> {
  return "updates" in answer ? answer.updates : answer._ === "updateShort" ? [answer.update] : []
}
