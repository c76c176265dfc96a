import type { tl } from "@mtcute/core"
import { fileIdToInputFileLocation, parseInlineMessageId } from "@mtcute/core/utils.js"
import { describe, expect, it } from "vitest"
import {
  ann,
  bob,
  bot,
  club,
  date,
  document,
  forum,
  group,
  long,
  news,
  peerOf,
  photo,
  point,
  shown,
} from "./support/objects.ts"
import { stubTelegram, type Telegram } from "./support/telegram.ts"

/** The last update that a bot gets for what happens on Telegram's side. */
async function translated(happen: (telegram: Telegram) => unknown, count = 1) {
  const telegram = await stubTelegram()
  const { arrived, errors } = await telegram.record()
  happen(telegram)
  const { update_id, ...payload } = (await arrived(count)).at(-1)
  expect(Number.isSafeInteger(update_id) && update_id > 0).toBe(true)
  expect(errors).toEqual([])
  return payload
}

const head = { message_id: 1, date, chat: shown.private, from: shown.ann }
const file = { file_id: expect.any(String), file_unique_id: expect.any(String), file_size: 3000 }
const location = { latitude: 52.5, longitude: 13.4 }
const bytes = (text: string) => Buffer.from(text)

describe("messages", () => {
  it("gives a text with its entities", async () => {
    const at = { offset: 3, length: 2 }
    const entities: Array<tl.TypeMessageEntity> = [
      { _: "messageEntityBotCommand", offset: 0, length: 3 },
      { _: "messageEntityStrike", ...at },
      { _: "messageEntityPre", ...at, language: "ts" },
      { _: "messageEntityMentionName", ...at, userId: bob.id },
      { _: "messageEntityCustomEmoji", ...at, documentId: long("5368324170671202286") },
      { _: "messageEntityBlockquote", ...at, collapsed: true },
      { _: "messageEntityBankCard", ...at },
    ]
    expect(await translated((telegram) => telegram.say("/go😀", { entities }))).toStrictEqual({
      message: {
        ...head,
        text: "/go😀",
        entities: [
          { type: "bot_command", offset: 0, length: 3 },
          { type: "strikethrough", ...at },
          { type: "pre", ...at, language: "ts" },
          { type: "text_mention", ...at, user: shown.bob },
          { type: "custom_emoji", ...at, custom_emoji_id: "5368324170671202286" },
          { type: "expandable_blockquote", ...at },
        ],
      },
    })
  })

  it.each([
    ["a basic group", group, shown.group],
    ["a supergroup", club, shown.club],
    ["a forum whose bare id is also a user's", forum, shown.forum],
  ])("gives the Bot API's id for %s", async (_, raw, chat) => {
    expect(await translated((telegram) => telegram.say("hi", {}, raw))).toEqual({
      message: { ...head, chat, text: "hi" },
    })
  })

  it("completes a short update, which names its sender by id alone", async () => {
    const short = { _: "updateShortMessage", id: 1, userId: ann.id, message: "hi", pts: 2, ptsCount: 1, date } as const
    const update = await translated((telegram) => {
      telegram.pushing = false
      telegram.say("hi")
      telegram.pushing = true
      telegram.pushRaw(short)
    })
    expect(update).toEqual({ message: { ...head, text: "hi" } })
  })

  it("gives each change that a live location has within one second", async () => {
    const telegram = await stubTelegram()
    const { arrived } = await telegram.record()
    const live = (heading: number, period: number) =>
      ({ media: { _: "messageMediaGeoLive", geo: point, heading, period } }) as const
    const message = telegram.say("", live(1, 60))
    for (const change of [live(2, 60), live(3, 60), live(3, 900)]) telegram.edit(message, change)
    telegram.say("end")
    const updates = await arrived(5)
    expect(updates.at(-2).edited_message.location).toMatchObject({ heading: 3, live_period: 900 })
  })

  it("gives a channel's post and its edit", async () => {
    const post = { post: true, fromId: undefined, postAuthor: "Ed" }
    const expected = { message_id: 1, date, chat: shown.news, sender_chat: shown.news, author_signature: "Ed" }
    expect(await translated((telegram) => telegram.say("a", post, news))).toEqual({
      channel_post: { ...expected, text: "a" },
    })
    expect(await translated((telegram) => telegram.edit(telegram.say("a", post, news), { message: "b" }), 2)).toEqual({
      edited_channel_post: { ...expected, text: "b", edit_date: date + 5 },
    })
  })

  it.each([
    ["an anonymous administrator", { fromId: undefined }, 1087968824, shown.club],
    ["a user who posts as a channel", { fromId: peerOf(news) }, 136817688, shown.news],
    [
      "the linked channel",
      {
        fromId: peerOf(news),
        fwdFrom: { _: "messageFwdHeader", date, savedFromPeer: peerOf(news), savedFromMsgId: 1 },
      },
      777000,
      shown.news,
    ],
  ] as const)("puts the stand-in user in place of %s", async (_, fields, id, sender_chat) => {
    expect(await translated((telegram) => telegram.say("a", fields, club))).toMatchObject({
      message: { from: { id }, sender_chat },
    })
  })

  it("embeds the message that is replied to, with the quote", async () => {
    const replyTo = { _: "messageReplyHeader", replyToMsgId: 1, quote: true, quoteText: "ir", quoteOffset: 1 } as const
    const { message } = await translated((telegram) => [telegram.say("first"), telegram.say("second", { replyTo })], 2)
    expect(message.reply_to_message).toEqual({ ...head, text: "first" })
    expect(message.quote).toEqual({ text: "ir", position: 1, is_manual: true })
  })

  it.each([
    ["a topic", forum, { forumTopic: true, replyToMsgId: 5 }, 5, true],
    ["a reply in a topic", forum, { forumTopic: true, replyToMsgId: 9, replyToTopId: 5 }, 5, true],
    ["a reply in the General topic", forum, { replyToMsgId: 9 }, undefined, undefined],
    ["a reply thread outside a forum", club, { replyToMsgId: 9, replyToTopId: 7 }, 7, undefined],
  ])("gives the thread of %s", async (_, chat, header, thread, isTopic) => {
    const { message } = await translated((telegram) =>
      telegram.say("a", { replyTo: { _: "messageReplyHeader", ...header } }, chat),
    )
    expect([message.message_thread_id, message.is_topic_message]).toEqual([thread, isTopic])
  })

  it.each([
    [{ fromId: peerOf(bob) }, { type: "user", sender_user: shown.bob }],
    [{ fromName: "Shy" }, { type: "hidden_user", sender_user_name: "Shy" }],
    [
      { fromId: peerOf(news), channelPost: 8 },
      { type: "channel", chat: shown.news, message_id: 8 },
    ],
  ])("gives the origin of a forward: %j", async (header, origin) => {
    const { message } = await translated((telegram) =>
      telegram.say("a", { fwdFrom: { _: "messageFwdHeader", date: 5, ...header } }),
    )
    expect(message.forward_origin).toEqual({ ...origin, date: 5 })
  })

  it("gives a photo's sizes from small to large, under ids that lead back to them", async () => {
    const fields = {
      media: { _: "messageMediaPhoto", photo, spoiler: true },
      groupedId: long("13000000000000001"),
    } as const
    const { message } = await translated((telegram) => telegram.say("look", fields))
    expect(message).toEqual({
      ...head,
      caption: "look",
      media_group_id: "13000000000000001",
      has_media_spoiler: true,
      photo: [
        { ...file, width: 320, height: 240, file_size: 500 },
        { ...file, width: 1280, height: 960, file_size: 9000 },
      ],
    })
    expect(message.photo[1].file_id).toMatch(/^AgACAgIAA[\w-]+$/)
    expect(fileIdToInputFileLocation(message.photo[1].file_id)).toMatchObject({ id: photo.id, thumbSize: "y" })
  })

  const clip = { _: "documentAttributeVideo", duration: 2.4, w: 640, h: 480 } as const
  const moving = { ...file, mime_type: "video/mp4", width: 640, height: 480, duration: 3 }

  it.each<[string, tl.TypeMessageMedia, object]>([
    [
      "document",
      document("text/csv", { _: "documentAttributeFilename", fileName: "ä.csv" }),
      { document: { ...file, mime_type: "text/csv", file_name: "ä.csv" } },
    ],
    ["video", document("video/mp4", clip), { video: moving }],
    [
      "animation",
      document("video/mp4", clip, { _: "documentAttributeAnimated" }),
      { animation: moving, document: { ...file, mime_type: "video/mp4" } },
    ],
    [
      "video note",
      document("video/mp4", { ...clip, roundMessage: true }),
      { video_note: { ...file, length: 640, duration: 3 } },
    ],
    [
      "voice note",
      document("audio/ogg", { _: "documentAttributeAudio", voice: true, duration: 7 }),
      { voice: { ...file, mime_type: "audio/ogg", duration: 7 } },
    ],
    [
      "song",
      document("audio/mpeg", { _: "documentAttributeAudio", duration: 7, title: "T" }),
      { audio: { ...file, mime_type: "audio/mpeg", duration: 7, title: "T" } },
    ],
    [
      "video sticker",
      document("video/webm", clip, {
        _: "documentAttributeSticker",
        alt: "👍",
        stickerset: { _: "inputStickerSetEmpty" },
      }),
      {
        sticker: { ...file, type: "regular", width: 640, height: 480, is_animated: false, is_video: true, emoji: "👍" },
      },
    ],
    ["location", { _: "messageMediaGeo", geo: point }, { location }],
    [
      "live location",
      { _: "messageMediaGeoLive", geo: point, period: 60 },
      { location: { ...location, live_period: 60 } },
    ],
    [
      "venue",
      {
        _: "messageMediaVenue",
        geo: point,
        title: "T",
        address: "A",
        provider: "gplaces",
        venueId: "v",
        venueType: "",
      },
      { location, venue: { location, title: "T", address: "A", google_place_id: "v" } },
    ],
    [
      "contact",
      { _: "messageMediaContact", phoneNumber: "1", firstName: "C", lastName: "", vcard: "", userId: 0 },
      { contact: { phone_number: "1", first_name: "C" } },
    ],
    ["dice", { _: "messageMediaDice", emoticon: "🎯", value: 6 }, { dice: { emoji: "🎯", value: 6 } }],
  ])("gives a %s", async (_, media, fields) => {
    expect(await translated((telegram) => telegram.say("", { media }))).toEqual({ message: { ...head, ...fields } })
  })

  it("gives a quiz with its tallies", async () => {
    const text = (words: string) => ({ _: "textWithEntities" as const, text: words, entities: [] })
    const answers = ["0", "1"].map((id) => ({ _: "pollAnswer" as const, text: text(`A${id}`), option: bytes(id) }))
    const poll = { _: "poll", id: long(3), quiz: true, question: text("Q"), answers, hash: long(0) } as const
    const results: tl.RawPollResults = {
      _: "pollResults",
      totalVoters: 2,
      results: [{ _: "pollAnswerVoters", option: bytes("1"), voters: 2, recentVoters: [], correct: true }],
    }
    const update = await translated((telegram) =>
      telegram.push({ _: "updateMessagePoll", pollId: poll.id, poll, results }),
    )
    expect(update.poll).toMatchObject({
      id: "3",
      type: "quiz",
      question: "Q",
      total_voter_count: 2,
      correct_option_ids: [1],
      options: [
        { text: "A0", voter_count: 0 },
        { text: "A1", voter_count: 2 },
      ],
    })
  })

  it.each<[tl.TypeMessageAction, object]>([
    [{ _: "messageActionChatAddUser", users: [bob.id] }, { new_chat_members: [shown.bob] }],
    [{ _: "messageActionChatJoinedByLink", inviterId: bob.id }, { new_chat_members: [shown.ann] }],
    [{ _: "messageActionChatDeleteUser", userId: bob.id }, { left_chat_member: shown.bob }],
    [{ _: "messageActionChatMigrateTo", channelId: club.id }, { migrate_to_chat_id: shown.club.id }],
    [{ _: "messageActionChannelMigrateFrom", chatId: 42, title: "" }, { migrate_from_chat_id: -42 }],
    [
      { _: "messageActionTopicCreate", title: "T", iconColor: 7 },
      { forum_topic_created: { name: "T", icon_color: 7 }, message_thread_id: 1, is_topic_message: true },
    ],
    [{ _: "messageActionTopicEdit", closed: false }, { forum_topic_reopened: {} }],
    [
      { _: "messageActionWebViewDataSentMe", text: "Open", data: "{}" },
      { web_app_data: { button_text: "Open", data: "{}" } },
    ],
    [
      { _: "messageActionRequestedPeerSentMe", buttonId: 3, peers: [{ _: "requestedPeerChannel", channelId: 99 }] },
      { chat_shared: { request_id: 3, chat_id: shown.news.id } },
    ],
    [
      {
        _: "messageActionPaymentSentMe",
        currency: "XTR",
        totalAmount: long(50),
        payload: bytes("ordér"),
        charge: { _: "paymentCharge", id: "t", providerChargeId: "p" },
      },
      {
        successful_payment: {
          currency: "XTR",
          total_amount: 50,
          invoice_payload: "ordér",
          telegram_payment_charge_id: "t",
          provider_payment_charge_id: "p",
        },
      },
    ],
  ])("gives the service message $_", async (action, fields) => {
    expect(await translated((telegram) => telegram.act(action))).toEqual({
      message: { ...head, chat: shown.group, ...fields },
    })
  })

  it("embeds a pinned message", async () => {
    const pin = (telegram: Telegram) =>
      telegram.act(
        { _: "messageActionPinMessage" },
        { replyTo: { _: "messageReplyHeader", replyToMsgId: telegram.say("keep", {}, group).id } },
      )
    expect((await translated(pin, 2)).message.pinned_message).toMatchObject({ message_id: 1, text: "keep" })
  })
})

describe("queries and members", () => {
  const query = { queryId: long("-8000000000000000001"), userId: ann.id }
  const asked = { id: "-8000000000000000001", from: shown.ann }
  const msgId = { _: "inputBotInlineMessageID64", dcId: 4, ownerId: long(1001), id: 6, accessHash: long(-3) } as const
  const shippingAddress = {
    _: "postAddress",
    streetLine1: "1",
    streetLine2: "2",
    city: "C",
    state: "S",
    countryIso2: "DE",
    postCode: "P",
  } as const
  const shipping_address = {
    street_line1: "1",
    street_line2: "2",
    city: "C",
    state: "S",
    country_code: "DE",
    post_code: "P",
  }
  const change = { date, actorId: ann.id, qts: 0 }
  const changed = { date, from: shown.ann }

  it.each<[string, tl.TypeUpdate, object]>([
    [
      "callback_query",
      { _: "updateBotCallbackQuery", ...query, peer: peerOf(ann), msgId: 9, chatInstance: long(-9), data: bytes("ü") },
      { ...asked, chat_instance: "-9", data: "ü", message: { chat: shown.private, message_id: 9, date: 0 } },
    ],
    [
      "inline_query",
      {
        _: "updateBotInlineQuery",
        ...query,
        query: "q",
        offset: "2",
        geo: point,
        peerType: { _: "inlineQueryPeerTypeSameBotPM" },
      },
      { ...asked, query: "q", offset: "2", location, chat_type: "sender" },
    ],
    [
      "chosen_inline_result",
      { _: "updateBotInlineSend", userId: ann.id, query: "q", id: "r" },
      { from: shown.ann, query: "q", result_id: "r" },
    ],
    [
      "shipping_query",
      { _: "updateBotShippingQuery", ...query, payload: bytes("p"), shippingAddress },
      { ...asked, invoice_payload: "p", shipping_address },
    ],
    [
      "pre_checkout_query",
      {
        _: "updateBotPrecheckoutQuery",
        ...query,
        payload: bytes("p"),
        currency: "EUR",
        totalAmount: long(990),
        info: { _: "paymentRequestedInfo", phone: "1", shippingAddress },
      },
      {
        ...asked,
        invoice_payload: "p",
        currency: "EUR",
        total_amount: 990,
        order_info: { phone_number: "1", shipping_address },
      },
    ],
    [
      "purchased_paid_media",
      { _: "updateBotPurchasedPaidMedia", userId: ann.id, payload: "p", qts: 0 },
      { from: shown.ann, paid_media_payload: "p" },
    ],
    [
      "my_chat_member",
      { _: "updateBotStopped", userId: ann.id, date, stopped: true, qts: 0 },
      {
        ...changed,
        chat: shown.private,
        old_chat_member: { status: "member", user: shown.bot },
        new_chat_member: { status: "kicked", user: shown.bot, until_date: 0 },
      },
    ],
    [
      "my_chat_member",
      {
        _: "updateChannelParticipant",
        ...change,
        channelId: news.id,
        userId: bot.id,
        newParticipant: {
          _: "channelParticipantAdmin",
          userId: bot.id,
          promotedBy: ann.id,
          date,
          adminRights: { _: "chatAdminRights", postMessages: true },
        },
      },
      {
        ...changed,
        chat: shown.news,
        old_chat_member: { status: "left", user: shown.bot },
        new_chat_member: expect.objectContaining({
          status: "administrator",
          can_post_messages: true,
          can_delete_messages: false,
        }),
      },
    ],
    [
      "chat_member",
      {
        _: "updateChatParticipant",
        ...change,
        chatId: group.id,
        userId: bob.id,
        newParticipant: { _: "chatParticipant", userId: bob.id, inviterId: ann.id, date },
      },
      {
        ...changed,
        chat: shown.group,
        old_chat_member: { status: "left", user: shown.bob },
        new_chat_member: { status: "member", user: shown.bob },
      },
    ],
    [
      "chat_member",
      {
        _: "updateChannelParticipant",
        ...change,
        channelId: club.id,
        userId: bob.id,
        prevParticipant: {
          _: "channelParticipantBanned",
          peer: peerOf(bob),
          kickedBy: 1,
          date,
          bannedRights: { _: "chatBannedRights", sendPhotos: true, untilDate: 77 },
        },
        newParticipant: {
          _: "channelParticipantBanned",
          peer: peerOf(bob),
          kickedBy: 1,
          date,
          bannedRights: { _: "chatBannedRights", viewMessages: true, untilDate: 2 ** 31 - 1 },
        },
      },
      {
        ...changed,
        chat: shown.club,
        old_chat_member: expect.objectContaining({
          status: "restricted",
          is_member: true,
          can_send_photos: false,
          can_send_messages: true,
          until_date: 77,
        }),
        new_chat_member: { status: "kicked", user: shown.bob, until_date: 0 },
      },
    ],
    [
      "chat_join_request",
      {
        _: "updateBotChatInviteRequester",
        peer: peerOf(club),
        date,
        userId: ann.id,
        about: "",
        qts: 0,
        invite: { _: "chatInviteExported", link: "l", adminId: bob.id, date, requestNeeded: true },
      },
      {
        ...changed,
        chat: shown.club,
        user_chat_id: ann.id,
        invite_link: {
          invite_link: "l",
          creator: shown.bob,
          creates_join_request: true,
          is_primary: false,
          is_revoked: false,
        },
      },
    ],
    [
      "message_reaction",
      {
        _: "updateBotMessageReaction",
        peer: peerOf(club),
        msgId: 4,
        date,
        actor: peerOf(ann),
        oldReactions: [],
        newReactions: [{ _: "reactionEmoji", emoticon: "👍" }],
        qts: 0,
      },
      {
        chat: shown.club,
        message_id: 4,
        date,
        user: shown.ann,
        old_reaction: [],
        new_reaction: [{ type: "emoji", emoji: "👍" }],
      },
    ],
    [
      "message_reaction_count",
      {
        _: "updateBotMessageReactions",
        peer: peerOf(news),
        msgId: 4,
        date,
        reactions: [{ _: "reactionCount", reaction: { _: "reactionPaid" }, count: 2 }],
        qts: 0,
      },
      { chat: shown.news, message_id: 4, date, reactions: [{ type: { type: "paid" }, total_count: 2 }] },
    ],
    [
      "poll_answer",
      { _: "updateMessagePollVote", pollId: long(3), peer: peerOf(ann), options: [bytes("1")], positions: [1], qts: 0 },
      { poll_id: "3", user: shown.ann, option_ids: [1], option_persistent_ids: ["1"] },
    ],
  ])("gives a %s", async (kind, raw, payload) => {
    expect(await translated((telegram) => telegram.push(raw))).toEqual({ [kind]: payload })
  })

  it("fetches the user of a press that comes alone, and gives an inline message an id that leads back to it", async () => {
    const update = {
      _: "updateInlineBotCallbackQuery",
      ...query,
      userId: 5,
      msgId,
      chatInstance: long(1),
      data: bytes("x"),
    } as const
    const { callback_query } = await translated((telegram) => {
      telegram.once("users.getUsers", [{ ...bob, id: 5 }])
      telegram.pushRaw({ _: "updateShort", update, date })
    })
    expect(callback_query.from).toEqual({ ...shown.bob, id: 5 })
    expect(parseInlineMessageId(callback_query.inline_message_id)).toEqual(msgId)
  })
})

describe("what is not passed on", () => {
  it("reports what it cannot translate with the raw form, and carries on", async () => {
    const telegram = await stubTelegram()
    const { arrived, errors } = await telegram.record()
    telegram.say("", { media: { _: "messageMediaUnsupported" } })
    telegram.push({ _: "updateManagedBot", userId: ann.id, botId: 5, qts: 0 })
    telegram.say("after")
    expect(await arrived(1)).toMatchObject([{ message: { text: "after" } }])
    await expect
      .poll(() => errors)
      .toMatchObject([
        {
          message: expect.stringContaining("messageMediaUnsupported"),
          raw: { _: "updateNewMessage", message: { id: 1 } },
        },
        { message: expect.stringContaining("updateManagedBot"), raw: { botId: 5 } },
      ])
  })

  it("leaves out the bot's own messages, reactions that look like edits, and kinds that were not asked for", async () => {
    const telegram = await stubTelegram()
    const { arrived, errors } = await telegram.record({ allowedUpdates: ["message", "edited_message"] })
    telegram.say("echo", { out: true })
    telegram.edit(telegram.say("first"), { editDate: undefined })
    telegram.push({ _: "updateBotStopped", userId: ann.id, date, stopped: true, qts: 0 })
    telegram.push({ _: "updateManagedBot", userId: ann.id, botId: 5, qts: 0 })
    telegram.say("last")
    expect((await arrived(2)).map(({ message }) => message?.text)).toEqual(["first", "last"])
    expect(errors).toEqual([])
  })
})
