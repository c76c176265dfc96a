import type {
  InlineKeyboardButton as Inline,
  KeyboardButton as Reply,
  KeyboardButtonPollType,
  KeyboardButtonRequestChat,
  KeyboardButtonRequestUsers,
  LoginUrl,
  SwitchInlineQueryChosenChat,
} from "@grammyjs/types"
import { checkLength, limits } from "./limits.ts"

/** What a press sends back: a string, or any value that carries one. */
export type ButtonData = string | { readonly callback_data: string }

/** A button's text, alone or with its colour and icon. */
export type ButtonLabel = string | Reply.CommonButton

/** Builds buttons as Telegram's plain objects. In a reply keyboard, a string is a button too. */
export const button = {
  /** Sends a callback query. Throws if the data is empty or over 64 bytes. */
  callback(label: ButtonLabel, data: ButtonData): Inline.CallbackButton {
    if (typeof data === "function") {
      throw new TypeError(`Button "${face(label).text}" was given a variant itself. Call it, as in Shop.Cancel().`)
    }
    const built = { ...face(label), callback_data: dataOf(label, data) }
    checkCallbackData(built)
    return built
  },
  url: (label: ButtonLabel, url: string): Inline.UrlButton => ({ ...face(label), url }),
  /** Opens a Mini App, from either kind of keyboard. */
  webApp: (label: ButtonLabel, url: string): Inline.WebAppButton => ({ ...face(label), web_app: { url } }),
  login: (label: ButtonLabel, login: string | LoginUrl): Inline.LoginButton => ({
    ...face(label),
    login_url: typeof login === "string" ? { url: login } : login,
  }),
  /** Copies a text of up to 256 characters. */
  copy(label: ButtonLabel, text: string): Inline.CopyTextButtonButton {
    checkLength(`The text that button "${face(label).text}" copies`, text, limits.copyText)
    return { ...face(label), copy_text: { text } }
  },
  /** Starts an inline query in a chat that the user picks, optionally `among` some kinds of chat. */
  switchInline(
    label: ButtonLabel,
    query = "",
    among?: Omit<SwitchInlineQueryChosenChat, "query">,
  ): Inline.SwitchInlineButton | Inline.SwitchInlineChosenChatButton {
    if (among === undefined) return { ...face(label), switch_inline_query: query }
    return { ...face(label), switch_inline_query_chosen_chat: { ...among, query } }
  },
  /** Starts an inline query in this chat. */
  switchInlineHere: (label: ButtonLabel, query = ""): Inline.SwitchInlineCurrentChatButton => ({
    ...face(label),
    switch_inline_query_current_chat: query,
  }),
  pay: (label: ButtonLabel): Inline.PayButton => ({ ...face(label), pay: true }),
  game: (label: ButtonLabel): Inline.GameButton => ({ ...face(label), callback_game: {} }),
  disabled: (label: ButtonLabel): Inline.DisabledButtonButton => ({ ...face(label), disabled: {} }),

  requestContact: (label: ButtonLabel): Reply.RequestContactButton => ({ ...face(label), request_contact: true }),
  requestLocation: (label: ButtonLabel): Reply.RequestLocationButton => ({ ...face(label), request_location: true }),
  requestPoll: (label: ButtonLabel, request_poll: KeyboardButtonPollType = {}): Reply.RequestPollButton => ({
    ...face(label),
    request_poll,
  }),
  requestUsers: (label: ButtonLabel, request_users: KeyboardButtonRequestUsers): Reply.RequestUsersButton => ({
    ...face(label),
    request_users,
  }),
  requestChat: (label: ButtonLabel, request_chat: KeyboardButtonRequestChat): Reply.RequestChatButton => ({
    ...face(label),
    request_chat,
  }),
}

export function checkCallbackData({ text, callback_data: data }: Inline.CallbackButton): void {
  if (typeof data !== "string" || data === "") {
    throw new RangeError(
      `Button "${text}" carries no data. Give it a string of 1 to ${limits.callbackDataBytes} bytes.`,
    )
  }
  const bytes = Buffer.byteLength(data)
  if (bytes > limits.callbackDataBytes) throw new OversizedData(`"${text}"`, bytes)
}

/** Callback data past Telegram's limit. `subject` is what is known of its button. */
export class OversizedData extends RangeError {
  readonly subject: string
  readonly bytes: number

  constructor(subject: string, bytes: number) {
    super(
      `Button ${subject} carries ${bytes} bytes of data; Telegram allows ${limits.callbackDataBytes}. ` +
        "Shorten it, or keep the payload in storage with `stored: true`.",
    )
    this.subject = subject
    this.bytes = bytes
  }
}

/** An enum's value knows its variant but not the button that it is for. */
function dataOf(label: ButtonLabel, data: ButtonData): string {
  try {
    return typeof data === "string" ? data : data.callback_data
  } catch (error) {
    if (!(error instanceof OversizedData)) throw error
    throw new OversizedData(`"${face(label).text}" (${error.subject})`, error.bytes)
  }
}

function face(label: ButtonLabel): Reply.CommonButton {
  const common = typeof label === "string" ? { text: label } : label
  if (!common.text) throw new RangeError("A button has no text. Give it a label of at least one character.")
  // Labels are often cut to fit, and Telegram refuses the half of an emoji that this can leave.
  return { ...common, text: common.text.replace(/\p{Surrogate}/gu, "\ufffd") }
}
