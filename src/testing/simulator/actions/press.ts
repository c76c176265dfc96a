import type { InlineKeyboardButton, KeyboardButton } from "@grammyjs/types"
import type { Content } from "../content.ts"
import { expectToast, inlineContent } from "../methods/answers.ts"
import { Params } from "../params.ts"
import type { Post } from "../room.ts"
import { codePoints } from "../text/read.ts"
import { keyboardAt, type Seat, visiblePosts } from "../view.ts"
import { postAt, say, typed } from "./say.ts"

/** Presses the newest inline button with that label, or else the reply keyboard's. */
export function press(seat: Seat, label: string, messageId: number | undefined): void {
  const posts = messageId === undefined ? visiblePosts(seat).reverse() : [postAt(seat, messageId)]
  const buttons = posts.flatMap((post) =>
    (post.message.reply_markup?.inline_keyboard.flat() ?? []).map((button) => ({ post, button })),
  )
  const found = buttons.find(({ button }) => button.text === label)
  if (found) return pressInline(seat, found.post, found.button)

  const keyboard = messageId === undefined ? keyboardAt(seat) : undefined
  const keys = (keyboard?.keyboard.flat() ?? []).map((key) => (typeof key === "string" ? { text: key } : key))
  const key = keys.find(({ text }) => text === label)
  if (!key) {
    const labels = new Set([...buttons.map(({ button }) => button), ...keys].map(({ text }) => JSON.stringify(text)))
    const there = labels.size > 0 ? `The buttons are: ${Array.from(labels).join(", ")}.` : "The chat shows no buttons."
    throw new Error(`There is no button ${JSON.stringify(label)}. ${there}`)
  }
  say(seat, keyContent(seat, key))
  if (keyboard?.one_time_keyboard) seat.room.keyboards.set(seat.user.id, undefined)
}

/** Sends a press with any data, as a forged or outdated one arrives. */
export function sendCallback(seat: Seat, data: string, post: Post | undefined): void {
  const { world, room, user } = seat
  if (!post) throw new Error("A press needs a message, and the bot has sent none to this chat.")
  const id = world.newId()
  expectToast(world, id, user, room.id)
  const origin = post.inlineId ? { inline_message_id: post.inlineId } : { message: post.message }
  world.emit({ callback_query: { id, from: user, chat_instance: String(Math.abs(room.id)), ...origin, data } })
}

export function queryInline({ world, room, user }: Seat, query: string, offset: string): void {
  if (codePoints(query) > 256) throw new Error("An inline query holds at most 256 characters.")
  const id = world.newId()
  const shown = room.inlineAnswers.get(user.id)
  const earlier = offset !== "" && shown?.query === query ? shown.results : []
  const asked = { query, results: earlier, nextOffset: "" }
  room.inlineAnswers.set(user.id, asked)
  world.queries.ask("inline_query", id, (answer) => {
    // The answer to a query that the user has typed over is not shown.
    if (room.inlineAnswers.get(user.id) !== asked) return
    const results = [...earlier, ...(answer.array<(typeof earlier)[number]>("results") ?? [])]
    room.inlineAnswers.set(user.id, { query, results, nextOffset: answer.string("next_offset") })
  })
  const chat_type = room.info.type === "private" ? "sender" : room.info.type
  world.emit({ inline_query: { id, from: user, query, offset, chat_type } })
}

export function chooseInline(seat: Seat, idOrTitle: string): void {
  const { world, room, user } = seat
  const answer = room.inlineAnswers.get(user.id)
  const results = (answer?.results ?? []).map((result) => new Params({ ...result }))
  const by = (field: string): Params | undefined => results.find((result) => result.string(field) === idOrTitle)
  const result = by("id") ?? by("title")
  if (!answer || !result) {
    const there = results.map((other) => JSON.stringify(other.string("title") || other.string("id"))).join(", ")
    throw new Error(`There is no inline result ${JSON.stringify(idOrTitle)}. The results are: ${there || "none"}.`)
  }
  const post = say(seat, { ...inlineContent(world, result), via_bot: world.bot })
  room.inlineAnswers.delete(user.id)
  if (post.message.reply_markup) world.inlineMessages.set((post.inlineId = `inline-${world.newId()}`), post)
  const chosen = { result_id: result.string("id"), from: user, query: answer.query, inline_message_id: post.inlineId }
  world.emit({ chosen_inline_result: chosen })
}

function pressInline(seat: Seat, post: Post, button: InlineKeyboardButton): void {
  if ("callback_data" in button) return sendCallback(seat, button.callback_data, post)
  if ("switch_inline_query_current_chat" in button)
    return queryInline(seat, button.switch_inline_query_current_chat, "")
  if ("pay" in button) throw new Error(`"${button.text}" is a pay button. Call pay() instead.`)
  throw new Error(`Pressing "${button.text}" sends nothing to the bot: ${JSON.stringify(button)}`)
}

function keyContent({ user }: Seat, key: Exclude<KeyboardButton, string>): Content {
  if ("request_contact" in key && key.request_contact) {
    return { contact: { phone_number: "+15550100", first_name: user.first_name, user_id: user.id } }
  }
  if ("request_location" in key && key.request_location) return { location: { latitude: 51.4779, longitude: -0.0015 } }
  if (Object.keys(key).some((name) => /^(?:request_(?!contact|location)|web_app)/.test(name))) {
    throw new Error(`The simulator cannot press ${JSON.stringify(key)}. Use push() for the update it would make.`)
  }
  return typed(key.text)
}
