import type { ChatMember, ChatMemberUpdated, User } from "@grammyjs/types"
import { isPresent, type Right, type Room } from "./room.ts"
import type { World } from "./world.ts"

export const rightNames: ReadonlyArray<Right> = [
  "can_manage_chat",
  "can_delete_messages",
  "can_manage_video_chats",
  "can_restrict_members",
  "can_promote_members",
  "can_change_info",
  "can_invite_users",
  "can_post_stories",
  "can_edit_stories",
  "can_delete_stories",
  "can_post_messages",
  "can_edit_messages",
  "can_pin_messages",
  "can_manage_topics",
  "can_send_welcome_messages",
]

export function administrator(user: User, holds: (right: Right) => boolean, editable = false): ChatMember {
  const rights = Object.fromEntries(rightNames.map((right) => [right, right === "can_manage_chat" || holds(right)]))
  return { status: "administrator", user, can_be_edited: editable, is_anonymous: false, ...rights } as ChatMember
}

/** Changes a member's status, with the updates and the service message that Telegram makes of it. */
export function changeMember(
  world: World,
  room: Room,
  actor: User,
  next: ChatMember,
  extra: Partial<ChatMemberUpdated> = {},
): void {
  const { user } = next
  const previous = room.member(user)
  if (JSON.stringify(previous) === JSON.stringify(next)) return
  room.members.set(user.id, next)
  const date = world.time.seconds()
  const change = { chat: room.info, from: actor, date, old_chat_member: previous, new_chat_member: next, ...extra }
  if (user.id === world.bot.id) world.emit({ my_chat_member: change })
  else if (room.isAdmin(world.bot)) world.emit({ chat_member: change })
  if (room.info.type === "channel" || isPresent(previous) === isPresent(next)) return
  world.announce(room, actor, isPresent(next) ? { new_chat_members: [user] } : { left_chat_member: user })
}

/** A restriction outlasts leaving and joining. */
export function withPresence(member: ChatMember, present: boolean): ChatMember {
  if (member.status === "restricted") return { ...member, is_member: present }
  return isPresent(member) === present ? member : { status: present ? "member" : "left", user: member.user }
}

/** Turns a basic group into a supergroup. Its history stays behind, as it does for a bot. */
export function migrate(world: World, room: Room, actor: User): Room {
  const next = world.open({ id: room.id - 10 ** 12, type: "supergroup", title: room.info.title ?? "" })
  for (const [id, member] of room.members) next.members.set(id, member)
  next.permissions = room.permissions
  room.migratedTo = next.id
  world.announce(room, actor, { migrate_to_chat_id: next.id })
  world.announce(next, actor, { migrate_from_chat_id: room.id })
  return next
}

export function createTopic(world: World, room: Room, creator: User, name: string, icon_color = 0x6fb9f0): number {
  const id = Math.max(2, room.nextMessageId)
  room.nextMessageId = id
  const fields = { message_thread_id: id, is_topic_message: true, forum_topic_created: { name, icon_color } }
  room.topics.set(id, { name, closed: false, created: world.announce(room, creator, fields) })
  return id
}
