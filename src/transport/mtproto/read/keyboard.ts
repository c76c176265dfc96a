import type { InlineKeyboardButton, InlineKeyboardMarkup } from "@grammyjs/types"
import type { tl } from "@mtcute/core"
import { readText } from "./media.ts"

/** The Bot API shows only inline keyboards on a message. */
export function readKeyboard(markup: tl.TypeReplyMarkup | undefined): InlineKeyboardMarkup | undefined {
  if (markup?._ !== "replyInlineMarkup" || markup.rows.length === 0) return undefined
  return { inline_keyboard: markup.rows.map((row) => row.buttons.flatMap((button) => readButton(button) ?? [])) }
}

function readButton(button: tl.TypeKeyboardButton): InlineKeyboardButton | undefined {
  const { text, style } = button
  const look = {
    text,
    icon_custom_emoji_id: style?.icon?.toString(),
    style: style?.bgPrimary ? "primary" : style?.bgDanger ? "danger" : style?.bgSuccess ? "success" : undefined,
  } as const
  switch (button._) {
    case "keyboardButtonCallback":
      return { ...look, callback_data: readText(button.data) }
    case "keyboardButtonUrl":
    case "keyboardButtonUrlAuth":
    case "inputKeyboardButtonUrlAuth":
      return { ...look, url: button.url }
    case "keyboardButtonUserProfile":
      return { ...look, url: `tg://user?id=${button.userId}` }
    case "inputKeyboardButtonUserProfile":
      return button.userId._ === "inputUser" ? { ...look, url: `tg://user?id=${button.userId.userId}` } : undefined
    case "keyboardButtonWebView":
      return { ...look, web_app: { url: button.url } }
    case "keyboardButtonCopy":
      return { ...look, copy_text: { text: button.copyText } }
    case "keyboardButtonGame":
      return { ...look, callback_game: {} }
    case "keyboardButtonBuy":
      return { ...look, pay: true }
    case "keyboardButtonSwitchInline": {
      if (button.samePeer) return { ...look, switch_inline_query_current_chat: button.query }
      if (!button.peerTypes?.length) return { ...look, switch_inline_query: button.query }
      const allowed = new Set(button.peerTypes.map((type) => type._))
      return {
        ...look,
        switch_inline_query_chosen_chat: {
          query: button.query,
          allow_user_chats: allowed.has("inlineQueryPeerTypePM"),
          allow_bot_chats: allowed.has("inlineQueryPeerTypeBotPM"),
          allow_group_chats: allowed.has("inlineQueryPeerTypeMegagroup"),
          allow_channel_chats: allowed.has("inlineQueryPeerTypeBroadcast"),
        },
      }
    }
    default:
      return undefined
  }
}
