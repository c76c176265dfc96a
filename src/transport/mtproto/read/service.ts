import type { Message } from "@grammyjs/types"
import { getMarkedPeerId, type tl } from "@mtcute/core"
import type { Peers } from "../peers.ts"
import { readSizes, readText } from "./media.ts"
import { readOrder } from "./payments.ts"

/** The fields of a service message; undefined for an action that has no translation. */
export function readAction(raw: tl.RawMessageService, peers: Peers): Partial<Message> | undefined {
  const { action } = raw
  switch (action._) {
    case "messageActionChatAddUser":
      return { new_chat_members: action.users.map((id) => peers.user(id)) }
    case "messageActionChatJoinedByLink":
    case "messageActionChatJoinedByRequest":
      return raw.fromId?._ === "peerUser" ? { new_chat_members: [peers.user(raw.fromId.userId)] } : undefined
    case "messageActionChatDeleteUser":
      return { left_chat_member: peers.user(action.userId) }
    case "messageActionChatEditTitle":
      return { new_chat_title: action.title }
    case "messageActionChatEditPhoto":
      return action.photo._ === "photo" ? { new_chat_photo: readSizes(action.photo) } : undefined
    case "messageActionChatDeletePhoto":
      return { delete_chat_photo: true }
    case "messageActionChatCreate":
      return { group_chat_created: true }
    case "messageActionChannelCreate":
      return raw.post ? { channel_chat_created: true } : { supergroup_chat_created: true }
    case "messageActionChatMigrateTo":
      return { migrate_to_chat_id: getMarkedPeerId(action.channelId, "channel") }
    case "messageActionChannelMigrateFrom":
      return { migrate_from_chat_id: getMarkedPeerId(action.chatId, "chat") }
    case "messageActionSetMessagesTTL":
      return { message_auto_delete_timer_changed: { message_auto_delete_time: action.period } }
    case "messageActionBoostApply":
      return { boost_added: { boost_count: action.boosts } }
    case "messageActionGroupCall":
      return action.duration ? { video_chat_ended: { duration: action.duration } } : { video_chat_started: {} }
    case "messageActionGroupCallScheduled":
      return { video_chat_scheduled: { start_date: action.scheduleDate } }
    case "messageActionWebViewDataSentMe":
      return { web_app_data: { button_text: action.text, data: action.data } }
    case "messageActionPaymentSentMe":
      return {
        successful_payment: {
          ...readOrder(action),
          subscription_expiration_date: action.subscriptionUntilDate,
          is_recurring: action.recurringUsed || action.recurringInit || undefined,
          is_first_recurring: action.recurringInit || undefined,
          telegram_payment_charge_id: action.charge.id,
          provider_payment_charge_id: action.charge.providerChargeId,
        },
      }
    case "messageActionPaymentRefunded":
      return {
        refunded_payment: {
          currency: action.currency,
          total_amount: action.totalAmount.toNumber(),
          invoice_payload: action.payload ? readText(action.payload) : "",
          telegram_payment_charge_id: action.charge.id,
          provider_payment_charge_id: action.charge.providerChargeId || undefined,
        },
      }
    case "messageActionTopicCreate":
      return {
        message_thread_id: raw.id,
        is_topic_message: true,
        forum_topic_created: {
          name: action.title,
          icon_color: action.iconColor,
          icon_custom_emoji_id: action.iconEmojiId?.toString(),
        },
      }
    case "messageActionTopicEdit":
      return readTopicEdit(action)
    case "messageActionRequestedPeerSentMe":
      return readShared(action)
    default:
      return undefined
  }
}

function readTopicEdit({ hidden, closed, title, iconEmojiId }: tl.RawMessageActionTopicEdit): Partial<Message> {
  if (hidden !== undefined) return hidden ? { general_forum_topic_hidden: {} } : { general_forum_topic_unhidden: {} }
  if (closed !== undefined) return closed ? { forum_topic_closed: {} } : { forum_topic_reopened: {} }
  const icon = iconEmojiId?.isZero() ? "" : iconEmojiId?.toString()
  return { forum_topic_edited: { name: title, icon_custom_emoji_id: icon } }
}

function readShared({ buttonId, peers }: tl.RawMessageActionRequestedPeerSentMe): Partial<Message> {
  const photoOf = ({ photo }: tl.TypeRequestedPeer): Message["photo"] =>
    photo?._ === "photo" ? readSizes(photo) : undefined
  const chat = peers.find((peer) => peer._ !== "requestedPeerUser")
  if (chat) {
    const identity =
      chat._ === "requestedPeerChat"
        ? { chat_id: getMarkedPeerId(chat.chatId, "chat") }
        : { chat_id: getMarkedPeerId(chat.channelId, "channel"), username: chat.username }
    return { chat_shared: { request_id: buttonId, ...identity, title: chat.title, photo: photoOf(chat) } }
  }
  const users = peers
    .filter((peer) => peer._ === "requestedPeerUser")
    .map((user) => ({
      user_id: user.userId,
      first_name: user.firstName,
      last_name: user.lastName,
      username: user.username,
      photo: photoOf(user),
    }))
  return { users_shared: { request_id: buttonId, users } }
}
