import { describe, expect, it, vi } from "vitest"
import { buttons, start } from "./harness.ts"

const tooOld = "query is too old and response timeout expired or query ID is invalid"

describe("a user", () => {
  it("sends every kind of message, replies and edits", async () => {
    const { ann } = await start()
    const made = [
      ann.send("/go now"),
      ann.sendPhoto({ caption: "/resize 200", replyTo: 1 }),
      ann.sendVoice(),
      ann.sendSticker("🙂"),
      ann.sendLocation({ latitude: 1, longitude: 2 }),
      ann.sendContact({ phone_number: "1", first_name: "Bo" }),
      ann.sendDocument({ name: "a.pdf", content: "abc" }),
      ann.edit(1, "plain"),
    ].flat()
    expect(made).toMatchObject([
      { message: { from: { id: ann.id }, entities: [{ type: "bot_command", offset: 0, length: 3 }] } },
      { message: { photo: [{}], caption_entities: [{ length: 7 }], reply_to_message: { text: "/go now" } } },
      { message: { voice: { mime_type: "audio/ogg" } } },
      { message: { sticker: { emoji: "🙂" } } },
      { message: { location: { latitude: 1 } } },
      { message: { contact: { first_name: "Bo" } } },
      { message: { document: { file_name: "a.pdf", file_size: 3, mime_type: "application/pdf" } } },
      { edited_message: { message_id: 1, text: "plain" } },
    ])
    expect(made[7]?.edited_message).not.toHaveProperty("entities")
  })

  it("presses by label, and sees the one answer that comes in time", async () => {
    const { ann, call, refused, advance, chat_id } = await start()
    await call("sendMessage", { chat_id, text: "?", reply_markup: buttons("Light", "Dark") })
    expect(() => ann.press("Grey")).toThrow('There is no button "Grey". The buttons are: "Light", "Dark".')
    const [first, late] = [ann.press("Dark"), ann.press("Light")].map(([update]) => update!.callback_query!)
    expect(first).toMatchObject({ data: "dark", message: { from: { is_bot: true } } })
    const answer = (id?: string, text = "Hi") => refused("answerCallbackQuery", { callback_query_id: id, text })
    expect(await answer(first?.id, "a".repeat(201))).toBe("MESSAGE_TOO_LONG")
    expect([await answer(first?.id), await answer(first?.id)]).toEqual(["accepted", tooOld])
    await advance("15 seconds")
    expect(await answer(late?.id)).toBe(tooOld)
    expect(ann.view().toasts).toEqual([{ text: "Hi", alert: false }])
  })

  it("keeps a reply keyboard until it is removed", async () => {
    const { ann, call, chat_id } = await start()
    const keyboard = [["Yes", { text: "Phone", request_contact: true }]]
    await call("sendMessage", { chat_id, text: "?", reply_markup: { keyboard } })
    expect(ann.press("Yes")[0]?.message?.text).toBe("Yes")
    expect(ann.press("Phone")[0]?.message?.contact?.user_id).toBe(ann.id)
    await call("sendMessage", { chat_id, text: "!", reply_markup: { remove_keyboard: true } })
    expect(() => ann.press("Yes")).toThrow("The chat shows no buttons.")
  })

  it("sees typing and drafts until they fade or a message comes, and is told of changes", async () => {
    const { sim, ann, call, advance, chat_id } = await start()
    const listener = vi.fn()
    sim.subscribe(listener)
    await call("sendChatAction", { chat_id, action: "typing" })
    await call("sendMessageDraft", { chat_id, draft_id: 1, text: "Hel" })
    expect(ann.view()).toMatchObject({ action: "typing", draft: { text: "Hel" } })
    expect(listener).toHaveBeenCalledTimes(2)
    await advance("5 seconds")
    expect(ann.view().action).toBeUndefined()
    expect(listener).toHaveBeenCalledTimes(3)
    await call("sendMessage", { chat_id, text: "Hello" })
    expect(ann.view().draft).toBeUndefined()
  })

  it("sees the narrowest command menu, in their language", async () => {
    const { sim, ann, call, refused } = await start()
    const set = (command: string, more = {}) =>
      call("setMyCommands", { commands: [{ command, description: "d" }], ...more })
    await set("/any")
    await set("deutsch", { language_code: "de" })
    await set("admin", { scope: { type: "all_chat_administrators" } })
    const viewers = [ann, sim.user({ language_code: "de" }), ann.in(sim.chat({ owner: ann }))]
    expect(viewers.map((user) => user.view().commands[0]?.command)).toEqual(["any", "deutsch", "admin"])
    expect(await refused("setMyCommands", { commands: [{ command: "Up", description: "d" }] })).toBe(
      "BOT_COMMAND_INVALID",
    )
  })

  it("pages through inline results and sends one that the bot can edit", async () => {
    const { ann, call, refused } = await start()
    const article = (id: string) => ({
      type: "article",
      id,
      title: `T${id}`,
      input_message_content: { message_text: id },
      reply_markup: buttons("More"),
    })
    const answer = (offset: string | undefined, results: Array<object>) =>
      refused("answerInlineQuery", {
        inline_query_id: ann.queryInline("q", offset)[0]?.inline_query?.id,
        results,
        next_offset: "n",
      })
    expect(await answer("", [article("1"), article("1")])).toBe("RESULT_ID_DUPLICATE")
    await answer("", [article("1")])
    await answer(ann.view().inline?.nextOffset, [article("2")])
    expect(() => ann.chooseInline("T3")).toThrow('The results are: "T1", "T2".')
    const { inline_message_id } = ann.chooseInline("T2").at(-1)!.chosen_inline_result!
    expect(ann.press("More")[0]?.callback_query).toMatchObject({ inline_message_id })
    expect(await call("editMessageText", { inline_message_id, text: "edited" })).toBe(true)
    expect(ann.view().messages).toMatchObject([{ text: "edited", byBot: false, via_bot: { username: "DemoBot" } }])
  })

  it("votes until the poll is stopped", async () => {
    const { ann, call, chat_id } = await start()
    await call("sendPoll", { chat_id, question: "?", options: [{ text: "a" }, { text: "b" }], is_anonymous: false })
    expect(ann.vote("b")).toMatchObject([{ poll_answer: { option_ids: [1] } }, { poll: { total_voter_count: 1 } }])
    expect((await call("stopPoll", { chat_id, message_id: 1 })).options).toMatchObject([
      { voter_count: 0 },
      { voter_count: 1 },
    ])
    expect(() => ann.vote("a")).toThrow("not open")
  })
})

describe("payments", () => {
  const stars = { title: "T", description: "D", payload: "p", currency: "XTR", prices: [{ label: "L", amount: 5 }] }

  it("pays in Stars, and refunds once", async () => {
    const { sim, ann, call, refused, chat_id } = await start()
    expect(await refused("sendInvoice", { chat_id, ...stars, provider_token: "x" })).toBe("PAYMENT_PROVIDER_INVALID")
    await call("sendInvoice", { chat_id, ...stars })
    const paying = ann.pay()
    await call("answerPreCheckoutQuery", { pre_checkout_query_id: sim.pending()[0]?.pre_checkout_query?.id, ok: true })
    const { updates, chargeId } = await paying
    expect(updates[1]?.message?.successful_payment).toMatchObject({ total_amount: 5, invoice_payload: "p" })
    const refund = () => refused("refundStarPayment", { user_id: ann.id, telegram_payment_charge_id: chargeId })
    expect([await refund(), await refund()]).toEqual(["accepted", "CHARGE_ALREADY_REFUNDED"])
    expect(sim.pending().at(-1)?.message?.refunded_payment?.total_amount).toBe(5)
  })

  it("adds shipping, and reports a decline", async () => {
    const { sim, ann, call, refused } = await start()
    const fiat = { ...stars, currency: "EUR", provider_token: "x", is_flexible: true, need_email: true }
    const paying = ann.pay({ invoice: await call("createInvoiceLink", fiat), shipping: "air" })
    const shipping_options = ["sea", "air"].map((id, at) => ({
      id,
      title: id,
      prices: [{ label: id, amount: 10 + at }],
    }))
    await call("answerShippingQuery", {
      shipping_query_id: sim.pending()[0]?.shipping_query?.id,
      ok: true,
      shipping_options,
    })
    const query = sim.pending()[1]?.pre_checkout_query
    expect(query).toMatchObject({
      total_amount: 16,
      shipping_option_id: "air",
      order_info: { email: "buyer@example.com" },
    })
    const no = { pre_checkout_query_id: query?.id, ok: false }
    expect(await refused("answerPreCheckoutQuery", no)).toBe('parameter "error_message" is required')
    await call("answerPreCheckoutQuery", { ...no, error_message: "Sold out" })
    expect(await paying).toMatchObject({ status: "declined", error: "Sold out" })
  })

  it("gives up after 10 s", async () => {
    const { ann, call, refused, advance, chat_id } = await start()
    await call("sendInvoice", { chat_id, ...stars })
    const paying = ann.pay()
    await advance("10 seconds")
    const { status, updates } = await paying
    expect(status).toBe("unanswered")
    expect(
      await refused("answerPreCheckoutQuery", { pre_checkout_query_id: updates[0]?.pre_checkout_query?.id, ok: true }),
    ).toBe(tooOld)
  })
})

describe("groups", () => {
  it("keeps topics apart", async () => {
    const { sim, ann, call, refused } = await start()
    const forum = sim.chat({ type: "forum", members: [ann] })
    const { id } = forum.createTopic("Quiz")
    expect(ann.in(forum, id).send("a")[0]?.message).toMatchObject({
      message_thread_id: id,
      is_topic_message: true,
      reply_to_message: { forum_topic_created: { name: "Quiz" } },
    })
    await call("sendMessage", { chat_id: forum.id, text: "general" })
    expect(
      ann
        .in(forum)
        .view()
        .messages.map(({ text }) => text),
    ).toEqual(["general"])
    expect(await refused("sendMessage", { chat_id: forum.id, text: "a", message_thread_id: 1 })).toBe(
      "message thread not found",
    )
    forum.setRole(sim.me, "administrator")
    await call("closeForumTopic", { chat_id: forum.id, message_thread_id: id })
    forum.setRole(sim.me, "member")
    expect(await refused("sendMessage", { chat_id: forum.id, text: "a", message_thread_id: id })).toBe("TOPIC_CLOSED")
  })

  it("needs rights to moderate, and lets a restriction run out", async () => {
    const { sim, ann, call, refused, advance } = await start()
    const group = sim.chat({ members: [ann] })
    const until_date = ann.in(group).send("spam")[0]!.message!.date + 60
    const target = { chat_id: group.id, user_id: ann.id, message_id: 1 }
    expect(await refused("banChatMember", target)).toBe("not enough rights to restrict/unrestrict chat member")
    expect(await refused("deleteMessage", target)).toBe("message can't be deleted")
    group.setRole(sim.me, { can_restrict_members: true, can_pin_messages: true })
    await call("restrictChatMember", { ...target, permissions: { can_send_messages: true }, until_date })
    expect(() => ann.in(group).sendPhoto()).toThrow("may not send photos")
    await advance("1 minute")
    expect(ann.in(group).sendPhoto()).toHaveLength(1)
    await call("pinChatMessage", target)
    await call("setMessageReaction", { ...target, reaction: [{ type: "emoji", emoji: "👍" }] })
    expect(ann.in(group).view().messages[0]).toMatchObject({ pinned: true, reactions: [{ emoji: "👍" }] })
    await call("banChatMember", target)
    expect(() => ann.in(group).join()).toThrow("banned")
    await call("unbanChatMember", target)
    expect(ann.in(group).join()).toMatchObject([{ message: { new_chat_members: [{ id: ann.id }] } }])
    expect(ann.in(group).leave()).toMatchObject([{ message: { left_chat_member: { id: ann.id } } }])
  })

  it("lets the bot write to someone who asks to join, for five minutes", async () => {
    const { sim, call, refused, advance } = await start()
    const [group, bo] = [sim.chat({ bot: "administrator" }), sim.user()]
    const chat_id = bo.in(group).requestToJoin()[0]?.chat_join_request?.user_chat_id
    expect(await refused("sendMessage", { chat_id, text: "a" })).toBe("accepted")
    await advance("301 seconds")
    expect(await refused("sendMessage", { chat_id, text: "a" })).toMatch(/can't initiate/)
    await call("approveChatJoinRequest", { chat_id: group.id, user_id: bo.id })
    expect(group.member(bo).status).toBe("member")
  })

  it("migrates", async () => {
    const { sim, ann, call } = await start()
    const group = sim.chat({ type: "group", id: -42, members: [ann] })
    expect(group.migrate()).toMatchObject([
      { message: { chat: { id: -42 }, migrate_to_chat_id: -1_000_000_000_042 } },
      { message: { chat: { id: -1_000_000_000_042 }, migrate_from_chat_id: -42 } },
    ])
    await expect(call("sendMessage", { chat_id: -42, text: "a" })).rejects.toMatchObject({ migrateToChatId: group.id })
    expect(ann.in(group).send("a")[0]?.message?.chat.type).toBe("supergroup")
  })

  it("posts to a channel by name, as an administrator only", async () => {
    const { sim, ann, refused } = await start()
    const channel = sim.chat({ type: "channel", username: "News", owner: ann })
    expect(ann.in(channel).send("a")[0]?.channel_post?.sender_chat?.id).toBe(channel.id)
    const post = () => refused("sendMessage", { chat_id: "@news", text: "a" })
    expect(await post()).toBe("accepted")
    channel.setRole(sim.me, {})
    expect(await post()).toBe("need administrator rights in the channel chat")
    channel.setRole(sim.me, "kicked")
    expect(await post()).toBe("Forbidden: bot was kicked from the channel chat")
  })

  it("hides chatter in privacy mode", async () => {
    const { sim, ann } = await start({ me: { can_read_all_group_messages: false } })
    const member = ann.in(sim.chat({ members: [ann] }))
    expect(["hi", "/a@OtherBot", "/a@demobot"].map((text) => member.send(text).length)).toEqual([0, 0, 1])
  })
})
