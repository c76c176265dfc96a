import type { Message } from "@grammyjs/types"
import type { tl } from "@mtcute/core"
import { parseInlineMessageId } from "@mtcute/core/utils.js"
import { findMessages, findReplied, updatesIn } from "../lookup.ts"
import type { Target } from "../peers.ts"
import { Refusal } from "../problems.ts"
import { readMessage } from "../read/message.ts"
import { writeInlineMarkup } from "../write/keyboard.ts"
import { type Upload, writeMedia } from "../write/media.ts"
import { writeBody, writeCaption } from "../write/text.ts"
import { advance, type Line, type Methods, type Params } from "./method.ts"

const address = ["chat_id", "message_id", "inline_message_id", "reply_markup"] as const

export const editing: Methods = {
  editMessageText: {
    takes: [...address, "text", "parse_mode", "entities", "link_preview_options"],
    run: (params, line) => edit(params, line, writeBody(params.text, params, line.peers)),
  },
  editMessageCaption: {
    takes: [...address, "caption", "parse_mode", "caption_entities", "show_caption_above_media"],
    run: (params, line) => edit(params, line, writeCaption(params, line.peers)),
  },
  editMessageMedia: {
    takes: [...address, "media"],
    run: (params, line) => edit(params, line, writeCaption(params.media, line.peers), writeMedia(params.media)),
  },
  editMessageReplyMarkup: { takes: address, run: (params, line) => edit(params, line, {}) },
  deleteMessage: {
    takes: ["chat_id", "message_id"],
    async run({ chat_id, message_id }, line) {
      if (!message_id) throw new Refusal("message identifier is not specified")
      const found = await remove(await line.peers.resolve(line.rpc, chat_id), [message_id], line)
      if (found === 0) throw new Refusal("message to delete not found")
      return true
    },
  },
  deleteMessages: {
    takes: ["chat_id", "message_ids"],
    async run({ chat_id, message_ids }, line) {
      if (message_ids.length > 100) throw new Refusal("too many message identifiers specified")
      await remove(await line.peers.resolve(line.rpc, chat_id), message_ids, line)
      return true
    },
  },
}

type Change = Pick<tl.messages.RawEditMessageRequest, "message" | "entities" | "media" | "noWebpage" | "invertMedia">

async function edit(
  params: Pick<Params<"editMessageReplyMarkup">, (typeof address)[number]>,
  { rpc, peers, upload, changed }: Line,
  change: Change,
  prepare: (upload: Upload) => Promise<tl.TypeInputMedia | undefined> = async () => change.media,
): Promise<Message | true> {
  const fields = { ...change, replyMarkup: writeInlineMarkup(params.reply_markup, peers) }
  if (params.inline_message_id) {
    const id = readInlineId(params.inline_message_id)
    const media = await prepare(() => Promise.reject(new Refusal("an inline message can't take a new file")))
    // An inline message lives in the data centre of the user who sent it.
    await rpc({ _: "messages.editInlineBotMessage", id, ...fields, media }, { dcId: id.dcId })
    return true
  }
  const id = params.message_id
  if (!id) throw new Refusal("message identifier is not specified")
  const chat = await peers.resolve(rpc, params.chat_id)
  const answer = await rpc({ _: "messages.editMessage", peer: chat.input, id, ...fields, media: await prepare(upload) })
  changed(answer)
  const edited = updatesIn(answer).find(
    (update) => update._ === "updateEditMessage" || update._ === "updateEditChannelMessage",
  )?.message
  if (edited?._ !== "message") throw new Error("Telegram's answer does not hold the message")
  const replied = await findReplied(rpc, chat, edited)
  return peers.complete(rpc, () => readMessage(edited, peers, { replied }))
}

function readInlineId(text: string): tl.TypeInputBotInlineMessageID {
  if (!/^(?:[\w-]{27}|[\w-]{32})$/.test(text)) throw new Refusal("invalid inline message identifier specified")
  return parseInlineMessageId(text)
}

/** Gives the number of messages that were there to delete. */
async function remove(chat: Target, ids: ReadonlyArray<number>, { rpc, changed }: Line): Promise<number> {
  // The request for private chats and basic groups names no chat: unchecked, a wrong id would delete in another one.
  const found = await findMessages(
    rpc,
    chat,
    ids.map((id) => ({ _: "inputMessageID", id })),
  )
  const id = found.map((message) => message.id)
  if (id.length === 0) return 0
  const affected = chat.channel
    ? await rpc({ _: "channels.deleteMessages", channel: chat.channel, id })
    : await rpc({ _: "messages.deleteMessages", revoke: true, id })
  changed(advance(affected, chat.channel?.channelId))
  return id.length
}
