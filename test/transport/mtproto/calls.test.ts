import { encodeInlineMessageId } from "@mtcute/core/utils.js"
import { type Api, InputFile, type Message, on } from "teletree"
import { describe, expect, it } from "vitest"
import { manualClock } from "../../support/bot.ts"
import { ann, bob, club, date, group, long, news, photo, rpcError, shown } from "./support/objects.ts"
import { stubTelegram } from "./support/telegram.ts"

async function connected(...options: Parameters<Awaited<ReturnType<typeof stubTelegram>>["api"]>) {
  const telegram = await stubTelegram()
  return { telegram, ...(await telegram.api(...options)) }
}

const chat_id = ann.id
const bytes = (text: string) => new TextEncoder().encode(text)
const invoice = { title: "T", description: "D", payload: "p", currency: "XTR", prices: [{ label: "L", amount: 5 }] }

describe("requests", () => {
  const queryId = long("-8000000000000000001")
  const id = queryId.toString()
  const geoPoint = { lat: 1.5, long: 2.5 }
  const place = { chat_id, latitude: 1.5, longitude: 2.5 }

  it.each<[string, (api: Api) => PromiseLike<unknown>, object]>([
    [
      "a message's flags",
      (api) =>
        api.sendMessage({
          chat_id,
          text: "a",
          disable_notification: true,
          protect_content: true,
          message_effect_id: id,
          link_preview_options: { is_disabled: true },
        }),
      { _: "messages.sendMessage", message: "a", silent: true, noforwards: true, noWebpage: true, effect: queryId },
    ],
    [
      "a chosen link preview",
      (api) =>
        api.sendMessage({
          chat_id,
          text: "a",
          link_preview_options: { url: "https://a.example", show_above_text: true },
        }),
      {
        _: "messages.sendMedia",
        message: "a",
        invertMedia: true,
        media: { _: "inputMediaWebPage", url: "https://a.example" },
      },
    ],
    [
      "a topic",
      (api) => api.sendMessage({ chat_id: String(shown.forum.id), message_thread_id: 5, text: "a" }),
      {
        _: "messages.sendMessage",
        peer: { _: "inputPeerChannel", channelId: 1001 },
        replyTo: { replyToMsgId: 5, topMsgId: 5 },
      },
    ],
    [
      "a channel's name",
      (api) => api.sendMessage({ chat_id: "@The_News", text: "a" }),
      { _: "messages.sendMessage", peer: { channelId: news.id, accessHash: news.accessHash } },
    ],
    [
      "a reply keyboard",
      (api) =>
        api.sendMessage({
          chat_id,
          text: "a",
          reply_markup: {
            keyboard: [["a", { text: "b", request_contact: true }], [{ text: "c", request_location: true }]],
            one_time_keyboard: true,
          },
        }),
      {
        _: "messages.sendMessage",
        replyMarkup: {
          singleUse: true,
          rows: [
            { buttons: [{ _: "keyboardButton" }, { _: "keyboardButtonRequestPhone" }] },
            { buttons: [{ _: "keyboardButtonRequestGeoLocation" }] },
          ],
        },
      },
    ],
    [
      "a keyboard's removal",
      (api) => api.sendMessage({ chat_id, text: "a", reply_markup: { remove_keyboard: true } }),
      { _: "messages.sendMessage", replyMarkup: { _: "replyKeyboardHide" } },
    ],
    [
      "a photo by URL",
      (api) =>
        api.sendPhoto({
          chat_id,
          photo: "https://a.example/a.jpg",
          caption: "<b>a</b>",
          parse_mode: "HTML",
          has_spoiler: true,
        }),
      {
        _: "messages.sendMedia",
        message: "a",
        entities: [{ _: "messageEntityBold" }],
        media: { _: "inputMediaPhotoExternal", spoiler: true },
      },
    ],
    [
      "a video",
      (api) =>
        api.sendVideo({
          chat_id,
          video: InputFile.fromBytes("v", "a.MOV"),
          thumbnail: InputFile.fromBytes("t", "t.jpg"),
          width: 4,
          height: 3,
          duration: 2,
        }),
      {
        _: "messages.sendMedia",
        media: {
          mimeType: "video/quicktime",
          nosoundVideo: true,
          thumb: { name: "t.jpg" },
          attributes: [{ w: 4, h: 3, duration: 2 }, { fileName: "a.MOV" }],
        },
      },
    ],
    [
      "a voice note",
      (api) => api.sendVoice({ chat_id, voice: InputFile.fromBytes("v") }),
      { _: "messages.sendMedia", media: { mimeType: "audio/ogg", attributes: [{ voice: true }, {}] } },
    ],
    [
      "dice",
      (api) => api.sendDice({ chat_id }),
      { _: "messages.sendMedia", media: { _: "inputMediaDice", emoticon: "🎲" } },
    ],
    [
      "a location",
      (api) => api.sendLocation(place),
      { _: "messages.sendMedia", media: { _: "inputMediaGeoPoint", geoPoint } },
    ],
    [
      "a live location",
      (api) => api.sendLocation({ ...place, live_period: 60 }),
      { _: "messages.sendMedia", media: { _: "inputMediaGeoLive", geoPoint, period: 60 } },
    ],
    [
      "a venue",
      (api) => api.sendVenue({ ...place, title: "T", address: "A", foursquare_id: "f" }),
      { _: "messages.sendMedia", media: { geoPoint, provider: "foursquare", venueId: "f" } },
    ],
    [
      "a contact",
      (api) => api.sendContact({ chat_id, phone_number: "1", first_name: "C" }),
      { _: "messages.sendMedia", media: { phoneNumber: "1", firstName: "C", lastName: "" } },
    ],
    [
      "an invoice",
      (api) => api.sendInvoice({ chat_id, ...invoice, max_tip_amount: 9, need_email: true }),
      {
        _: "messages.sendMedia",
        media: {
          payload: bytes("p"),
          invoice: { currency: "XTR", prices: [{ amount: long(5) }], maxTipAmount: long(9), emailRequested: true },
        },
      },
    ],
    [
      "a chat action",
      (api) => api.sendChatAction({ chat_id, action: "record_voice" }),
      { _: "messages.setTyping", action: { _: "sendMessageRecordAudioAction" } },
    ],
    [
      "a draft",
      (api) => api.sendMessageDraft({ chat_id, draft_id: 7, text: "so" }),
      { _: "messages.setTyping", action: { randomId: long(7), text: { text: "so" } } },
    ],
    [
      "an alert",
      (api) => api.answerCallbackQuery({ callback_query_id: id, text: "a", show_alert: true }),
      { _: "messages.setBotCallbackAnswer", queryId, message: "a", alert: true },
    ],
    [
      "a checkout's refusal",
      (api) => api.answerPreCheckoutQuery({ pre_checkout_query_id: id, ok: false, error_message: "no" }),
      { _: "messages.setBotPrecheckoutResults", queryId, error: "no" },
    ],
    [
      "a checkout's approval",
      (api) => api.answerPreCheckoutQuery({ pre_checkout_query_id: id, ok: true }),
      { _: "messages.setBotPrecheckoutResults", success: true },
    ],
    [
      "shipping options",
      (api) =>
        api.answerShippingQuery({
          shipping_query_id: id,
          ok: true,
          shipping_options: [{ id: "s", title: "S", prices: invoice.prices }],
        }),
      {
        _: "messages.setBotShippingResults",
        shippingOptions: [{ id: "s", prices: [{ label: "L", amount: long(5) }] }],
      },
    ],
    [
      "inline results",
      (api) =>
        api.answerInlineQuery({
          inline_query_id: id,
          is_personal: true,
          button: { text: "Go", start_parameter: "s" },
          results: [
            {
              type: "article",
              id: "1",
              title: "T",
              input_message_content: { message_text: "*a*", parse_mode: "MarkdownV2" },
            },
            {
              type: "mpeg4_gif",
              id: "2",
              mpeg4_url: "https://a.example/a",
              mpeg4_width: 4,
              mpeg4_height: 3,
              thumbnail_url: "https://a.example/t",
              caption: "c",
            },
            { type: "venue", id: "3", latitude: 1.5, longitude: 2.5, title: "V", address: "A" },
          ],
        }),
      {
        _: "messages.setInlineBotResults",
        queryId,
        private: true,
        cacheTime: 300,
        switchPm: { text: "Go", startParam: "s" },
        results: [
          {
            type: "article",
            title: "T",
            sendMessage: { _: "inputBotInlineMessageText", message: "a", entities: [{ _: "messageEntityBold" }] },
          },
          {
            type: "gif",
            content: { mimeType: "video/mp4", attributes: [{ w: 4, h: 3 }] },
            thumb: { url: "https://a.example/t" },
            sendMessage: { _: "inputBotInlineMessageMediaAuto", message: "c" },
          },
          { type: "venue", description: "A", sendMessage: { _: "inputBotInlineMessageMediaVenue", geoPoint } },
        ],
      },
    ],
    [
      "a command menu",
      (api) =>
        api.setMyCommands({
          commands: [{ command: "/go", description: "Go" }],
          language_code: "de",
          scope: { type: "chat_member", chat_id: -42, user_id: bob.id },
        }),
      {
        _: "bots.setBotCommands",
        langCode: "de",
        commands: [{ command: "go" }],
        scope: { _: "botCommandScopePeerUser", peer: { chatId: 42 }, userId: { userId: bob.id } },
      },
    ],
    [
      "a menu's removal",
      (api) => api.deleteMyCommands({}),
      { _: "bots.resetBotCommands", langCode: "", scope: { _: "botCommandScopeDefault" } },
    ],
  ])("translates %s", async (_, call, request) => {
    const { telegram, api, sim } = await connected()
    await call(api)
    expect(telegram.sent((request as { _: string })._)).toMatchObject([request])
    expect(sim.calls).toEqual([])
  })

  it("edits an inline message in its own data centre", async () => {
    const { telegram, api } = await connected()
    const inline = { _: "inputBotInlineMessageID", dcId: 4, id: long(6), accessHash: long(-3) } as const
    expect(await api.editMessageText({ inline_message_id: encodeInlineMessageId(inline), text: "b" })).toBe(true)
    expect(telegram.sent("messages.editInlineBotMessage")).toMatchObject([{ id: inline, message: "b", dc: 4 }])
  })
})

describe("results", () => {
  const sent = { message_id: 1, date, from: shown.bot }

  it("says who the bot is, what its commands are, and an invoice's link", async () => {
    const { telegram, api } = await connected()
    telegram.once("bots.getBotCommands", [{ _: "botCommand", command: "go", description: "Go" }])
    telegram.once("payments.exportInvoice", { _: "payments.exportedInvoice", url: "https://t.me/$a" })
    expect(await api.getMe()).toMatchObject({ ...shown.bot, can_join_groups: true, supports_inline_queries: false })
    expect(await api.getMyCommands({})).toEqual([{ command: "go", description: "Go" }])
    expect(await api.createInvoiceLink(invoice)).toBe("https://t.me/$a")
  })

  it.each([shown.private, shown.group, shown.club])(
    "gives a message sent to a $type chat with its keyboard",
    async (chat) => {
      const { api } = await connected()
      const reply_markup = {
        inline_keyboard: [
          [
            { text: "a", callback_data: "ü", style: "danger" as const },
            { text: "b", url: "https://a.example/" },
          ],
          [
            { text: "c", switch_inline_query_current_chat: "" },
            { text: "d", copy_text: { text: "e" } },
          ],
        ],
      }
      expect(await api.sendMessage({ chat_id: chat.id, text: "hi", reply_markup })).toStrictEqual({
        ...sent,
        chat,
        text: "hi",
        reply_markup,
      })
    },
  )

  it("replies to a message, and refuses a reply to one that is not in the chat unless that is allowed", async () => {
    const { telegram, api } = await connected()
    const reply_parameters = { message_id: telegram.say("question").id }
    expect((await api.sendMessage({ chat_id, text: "a", reply_parameters })).reply_to_message?.text).toBe("question")
    await expect(api.sendMessage({ chat_id: bob.id, text: "a", reply_parameters })).rejects.toMatchObject({
      description: "Bad Request: message to be replied not found",
    })
    await api.sendMessage({
      chat_id: bob.id,
      text: "a",
      reply_parameters: { ...reply_parameters, allow_sending_without_reply: true },
    })
    expect(telegram.sent("messages.sendMessage").map(({ replyTo }) => replyTo?.replyToMsgId)).toEqual([1, undefined])
  })

  it("sends a file again by the id that it got, and an album in order", async () => {
    const { telegram, api } = await connected()
    const first = await api.sendPhoto({ chat_id, photo: InputFile.fromBytes("p", "a.jpg") })
    const album = await api.sendMediaGroup({
      chat_id,
      media: [
        { type: "photo", media: first.photo.at(-1)!.file_id, caption: "one" },
        { type: "video", media: InputFile.fromBytes("v", "a.mp4"), caption: "two", has_spoiler: true },
      ],
    })
    expect(album.map(({ caption, media_group_id }: Message) => [caption, media_group_id])).toEqual([
      ["one", "555"],
      ["two", "555"],
    ])
    expect(telegram.sent("messages.uploadMedia")).toHaveLength(1)
    expect(telegram.sent("messages.sendMultiMedia")[0].multiMedia).toMatchObject([
      {
        media: {
          _: "inputMediaPhoto",
          id: { id: photo.id, accessHash: photo.accessHash, fileReference: photo.fileReference },
        },
      },
      { media: { _: "inputMediaDocument", spoiler: true } },
    ])
  })

  it("edits a text, a keyboard, media and a caption", async () => {
    const { api } = await connected()
    const at = { chat_id, message_id: (await api.sendMessage({ chat_id, text: "a" })).message_id }
    const reply_markup = { inline_keyboard: [[{ text: "k", callback_data: "k" }]] }
    const edited = { ...sent, chat: shown.private, edit_date: date + 5 }
    expect(await api.editMessageText({ ...at, text: "b" })).toEqual({ ...edited, text: "b" })
    expect(await api.editMessageReplyMarkup({ ...at, reply_markup })).toEqual({ ...edited, text: "b", reply_markup })
    const media = { type: "photo", media: "https://a.example/a.jpg", caption: "c" } as const
    expect(await api.editMessageMedia({ ...at, media })).toEqual({ ...edited, caption: "c", photo: expect.any(Array) })
    expect(await api.editMessageCaption(at)).toEqual({ ...edited, photo: expect.any(Array) })
  })

  it("deletes in the chat that is named, never a message of another chat with that id", async () => {
    const { telegram, api } = await connected()
    const [own, other, post] = [telegram.say("a"), telegram.say("b", {}, group), telegram.say("c", {}, club)]
    await expect(api.deleteMessage({ chat_id, message_id: other.id })).rejects.toMatchObject({
      reason: "MessageNotFound",
    })
    expect(await api.deleteMessages({ chat_id, message_ids: [own.id, other.id, 77] })).toBe(true)
    expect(await api.deleteMessage({ chat_id: shown.club.id, message_id: post.id })).toBe(true)
    expect(telegram.sent("messages.deleteMessages")).toMatchObject([{ id: [own.id], revoke: true }])
    expect(telegram.sent("channels.deleteMessages")).toMatchObject([{ id: [post.id], channel: { channelId: club.id } }])
  })

  it("ignores a thread's id in a group that has no topics, as the Bot API does", async () => {
    const { telegram, api } = await connected()
    // The first send makes the chats known.
    await api.sendMessage({ chat_id: shown.club.id, text: "a" })
    for (const { id } of [shown.club, shown.group, shown.forum]) {
      await api.sendMessage({ chat_id: id, message_thread_id: 1, text: "a" })
    }
    const threads = telegram.sent("messages.sendMessage").map(({ replyTo }) => replyTo?.topMsgId)
    expect(threads).toEqual([undefined, undefined, undefined, 1])
  })

  it("says that bytes need an InputFile", async () => {
    const { api } = await connected()
    const sending = api.call("sendDocument", { chat_id, document: Buffer.from("a") })
    await expect(sending).rejects.toThrow("must be wrapped in an InputFile")
  })

  it("keeps a user apart from a channel with the same bare id", async () => {
    const { telegram, api } = await connected()
    for (const id of [chat_id, shown.forum.id, chat_id]) await api.sendMessage({ chat_id: id, text: "a" })
    expect(telegram.sent("messages.sendMessage")[2].peer).toEqual({
      _: "inputPeerUser",
      userId: ann.id,
      accessHash: ann.accessHash,
    })
  })
})

describe("failures", () => {
  it.each([
    [400, "USER_IS_BLOCKED", { code: 403, reason: "Blocked", description: "Forbidden: bot was blocked by the user" }],
    [400, "INPUT_USER_DEACTIVATED", { code: 403, reason: "Deactivated" }],
    [400, "USER_IS_BOT", { code: 403, reason: "TargetIsBot" }],
    [406, "CHANNEL_PRIVATE", { code: 403, reason: "Kicked" }],
    [400, "PEER_ID_INVALID", { code: 400, reason: "ChatNotFound", description: "Bad Request: chat not found" }],
    [403, "CHAT_SEND_PLAIN_FORBIDDEN", { code: 400, reason: "NotEnoughRights" }],
    [400, "MESSAGE_TOO_LONG", { code: 400, reason: "TooLong", description: "Bad Request: message is too long" }],
    [400, "MESSAGE_NOT_MODIFIED", { code: 400, reason: "NotModified" }],
    [400, "QUERY_ID_INVALID", { code: 400, reason: "QueryTooOld" }],
    [
      400,
      "BUTTON_DATA_INVALID",
      { code: 400, reason: "InvalidKeyboard", description: "Bad Request: BUTTON_DATA_INVALID" },
    ],
    [401, "SESSION_REVOKED", { code: 401, reason: "Unauthorized" }],
    [
      420,
      "FLOOD_WAIT_3",
      { code: 429, reason: "TooManyRequests", retryAfter: 3, description: "Too Many Requests: retry after 3" },
    ],
    [420, "SLOWMODE_WAIT_17", { code: 429, retryAfter: 17 }],
    [500, "RPC_CALL_FAIL", { code: 500, reason: "ServerError" }],
    [-503, "Timeout", { _tag: "NetworkError", reason: "OutcomeUnknown" }],
  ])("maps %i %s after one attempt", async (code, text, error) => {
    const { telegram, api } = await connected()
    telegram.once("messages.sendMessage", rpcError(code, text))
    await expect(api.sendMessage({ chat_id, text: "a" })).rejects.toMatchObject({
      _tag: "TelegramError",
      method: "sendMessage",
      ...error,
    })
    expect(telegram.sent("messages.sendMessage")).toHaveLength(1)
  })

  it.each<[string, (api: Api) => PromiseLike<unknown>]>([
    ["EmptyText", (api) => api.sendMessage({ chat_id, text: " \n" })],
    ["CannotParseEntities", (api) => api.sendMessage({ chat_id, text: "a < b", parse_mode: "HTML" })],
    ["ChatNotFound", (api) => api.sendMessage({ chat_id: "@nobody", text: "a" })],
    ["ChatNotFound", (api) => api.sendMessage({ chat_id: "nonsense", text: "a" })],
    ["ChatNotFound", (api) => api.sendMessage({ chat_id: -1e12, text: "a" })],
    ["ChatNotFound", (api) => api.sendMessage({ chat_id: 2 ** 45, text: "a" })],
    ["InvalidFile", (api) => api.sendPhoto({ chat_id, photo: "not-an-id" })],
    [
      "InvalidKeyboard",
      (api) =>
        api.sendMessage({
          chat_id,
          text: "a",
          reply_markup: { inline_keyboard: [[{ text: "a", callback_data: "" }]] },
        }),
    ],
    ["MessageNotFound", (api) => api.editMessageText({ chat_id, message_id: 77, text: "a" })],
    ["InvalidInput", (api) => api.call("sendLocation", { chat_id, latitude: 1 })],
    ["InvalidInput", (api) => api.call("sendContact", { chat_id })],
  ])("refuses bad input as %s", async (reason, call) => {
    const { telegram, api } = await connected()
    await expect(call(api)).rejects.toMatchObject({ reason })
    expect(telegram.messages).toEqual([])
  })

  it("waits out a FLOOD_WAIT above the wire, and sends once more", async () => {
    const telegram = await stubTelegram()
    const clock = manualClock()
    const { bot } = await telegram.run(
      on("message").endpoint(({ reply }) => reply("pong")),
      {},
      clock,
    )
    telegram.once("messages.sendMessage", rpcError(420, "FLOOD_WAIT_60"))
    const start = clock.currentTimeMillisUnsafe()
    const sending = Promise.resolve(bot.api.sendMessage({ chat_id, text: "a" })).then(() =>
      clock.currentTimeMillisUnsafe(),
    )
    await expect.poll(() => (clock.advance("5 seconds"), telegram.messages)).toHaveLength(1)
    expect((await sending) - start).toBeGreaterThanOrEqual(60_000)
    expect(telegram.sent("messages.sendMessage")).toHaveLength(2)
  })

  it("follows a group to its supergroup", async () => {
    const { telegram, api } = await connected()
    telegram.chats[0] = {
      ...group,
      migratedTo: { _: "inputChannel", channelId: club.id, accessHash: club.accessHash! },
    }
    telegram.once("messages.sendMessage", rpcError(400, "CHAT_ID_INVALID"))
    expect((await api.sendMessage({ chat_id: -42, text: "a" })).chat).toEqual(shown.club)
  })

  it("says that the outcome is unknown when a send gets no answer, and cancels it when the client closes", async () => {
    const { telegram, api } = await connected()
    await api.getMe()
    telegram.once(
      "messages.sendMessage",
      () => new Promise(() => {}),
      () => new Promise(() => {}),
    )
    const hanging = Promise.resolve(api.sendMessage({ chat_id, text: "a" })).catch((error: unknown) => error)
    await expect(api.sendMessage({ chat_id: bob.id, text: "a" }, { timeout: 50 })).rejects.toMatchObject({
      reason: "OutcomeUnknown",
    })
    await api.dispose()
    expect(await hanging).toMatchObject({ reason: "Cancelled" })
  })
})

describe("what has no translation", () => {
  const once = () =>
    InputFile.fromStream(
      (async function* () {
        yield "bytes"
      })(),
      "a.mp4",
    )
  const calls: Array<[string, string, (api: Api) => PromiseLike<unknown>]> = [
    ["getChat", "this method", (api) => api.getChat({ chat_id })],
    [
      "sendMessage",
      "business_connection_id",
      (api) => api.sendMessage({ chat_id, text: "a", business_connection_id: "b" }),
    ],
    [
      "sendVideo",
      "request_users",
      (api) =>
        api.sendVideo({
          chat_id,
          video: once(),
          reply_markup: { keyboard: [[{ text: "a", request_users: { request_id: 1 } }]] },
        }),
    ],
    [
      "sendMediaGroup",
      "cover",
      (api) =>
        api.sendMediaGroup({
          chat_id,
          media: [
            { type: "video", media: once() },
            { type: "video", media: once(), cover: "c" },
          ],
        }),
    ],
  ]

  it.each(calls)("sends %s over HTTP for %s, with its streams unread", async (method, _, call) => {
    const { telegram, api, sim } = await connected()
    sim.stub(method, () => "over HTTP")
    expect(await call(api)).toBe("over HTTP")
    expect(telegram.requests.filter(({ _ }) => /^(upload|messages)\./.test(_))).toEqual([])
  })

  it.each(calls)("refuses %s for %s when the fallback is off", async (method, what, call) => {
    const { api, sim } = await connected({ httpFallback: false })
    await expect(call(api)).rejects.toMatchObject({
      _tag: "RequestError",
      reason: "Unsupported",
      method,
      message: expect.stringContaining(what),
    })
    expect(sim.calls).toEqual([])
  })
})
