import type { Chat, Message, Update, User } from "@grammyjs/types"
import { kindOf, messageKinds } from "../../telegram/kinds.ts"
import { mediaKinds } from "./content.ts"
import { administrator } from "./membership.ts"
import { expectToast } from "./methods/answers.ts"
import { type Fields, isFields, jsonCopy } from "./params.ts"
import { type Room, topicOf } from "./room.ts"
import type { World } from "./world.ts"

/** Queues an update as it is, malformed or not, and learns the users, chats, messages, files and queries in it. */
export function push(world: World, raw: object): Update | undefined {
  const update = jsonCopy(raw) as Update
  learnParties(world, update as unknown as Fields)
  const kind = kindOf(update) ?? "message"
  const payload = update[kind]
  if (isFields(payload)) {
    if (messageKinds.has(kind)) learnMessage(world, payload as unknown as Message, true)
    const id = String(payload.id)
    const connection = kind === "business_connection" ? id : payload.business_connection_id
    if (typeof connection === "string") world.businessConnections.add(connection)
    if (kind === "inline_query" || kind === "shipping_query" || kind === "pre_checkout_query") {
      world.queries.ask(kind, id, () => {})
    }
  }
  const press = update.callback_query
  if (press?.message?.date !== undefined) learnMessage(world, { from: world.bot, ...press.message } as Message, false)
  if (press?.from) expectToast(world, String(press.id), press.from, press.message?.chat?.id ?? press.from.id)

  const change = update.my_chat_member ?? update.chat_member
  const member = change?.new_chat_member
  const room = world.rooms.get(change?.chat?.id ?? 0)
  if (room?.info.type === "private") room.blocked = member?.status === "kicked"
  else if (room && member?.user) room.members.set(update.my_chat_member ? world.bot.id : member.user.id, member)
  const request = update.chat_join_request
  if (request?.from) world.rooms.get(request.chat?.id)?.joinRequests.add(request.from.id)
  return world.act(() => world.emit(update))[0]
}

function learnParties(world: World, fields: Fields): void {
  for (const [name, value] of Object.entries(fields)) {
    if (!isFields(value)) continue
    if (typeof value.id === "number" && (name === "from" || name === "user") && !world.users.has(value.id)) {
      world.know(value as unknown as User).writableUntil = Infinity
    } else if (typeof value.id === "number" && name.endsWith("chat")) {
      const room = world.rooms.get(value.id) ?? world.open(value as unknown as Chat)
      room.writableUntil = Infinity
      if (room.info.type !== "private" && !room.members.has(world.bot.id)) seatBot(world, room)
    }
    learnParties(world, value)
  }
}

function learnMessage(world: World, message: Message, replace: boolean): void {
  const room = world.rooms.get(message.chat?.id)
  if (!room || !Number.isInteger(message.message_id) || (!replace && room.posts.has(message.message_id))) return
  const { from, message_id } = message
  // A recorded press may name the bot by another id. An anonymous administrator is a bot too, and is not this one.
  const own = from?.id === world.bot.id || (!replace && from?.is_bot === true)
  room.posts.set(message_id, { message, fixed: false, own, reactions: new Map() })
  world.touched.add(room.id)
  room.nextMessageId = Math.max(room.nextMessageId, message_id + 1)
  if (from && room.info.type !== "private" && !room.members.has(from.id))
    room.members.set(from.id, { status: "member", user: from })
  const topic = topicOf(message)
  if (topic !== undefined && !room.topics.has(topic)) {
    const forum_topic_created = { name: `Topic ${topic}`, icon_color: 0x6fb9f0 }
    const { chat, date, message_thread_id, is_topic_message } = message
    const created = { message_id: topic, from, chat, date, message_thread_id, is_topic_message, forum_topic_created }
    room.topics.set(topic, { name: forum_topic_created.name, closed: false, created })
  }
  if (message.migrate_to_chat_id) {
    room.migratedTo = message.migrate_to_chat_id
    learnParties(world, { chat: { id: room.migratedTo, type: "supergroup", title: room.info.title } })
  }
  for (const kind of mediaKinds) {
    for (const file of [message[kind] ?? []].flat()) {
      const id = String(file?.file_id)
      if (!world.files.get(id)) world.files.add(kind, { name: id, bytes: Buffer.from(id) }, id)
    }
  }
}

/** A bot is in a channel only as an administrator. */
function seatBot({ bot }: World, room: Room): void {
  room.members.set(
    bot.id,
    room.info.type === "channel" ? administrator(bot, () => true) : { status: "member", user: bot },
  )
}
