import type { Contact, Location, ReactionType, Update, User } from "@grammyjs/types"
import { pay, type Payment, type PayOptions } from "./actions/pay.ts"
import { chooseInline, press, queryInline, sendCallback } from "./actions/press.ts"
import { attached, editOwn, type MediaOptions, postAt, say, type SendOptions, typed } from "./actions/say.ts"
import type { SimulatedChat } from "./chat.ts"
import type { MediaKind } from "./content.ts"
import { changeMember, withPresence } from "./membership.ts"
import { vote } from "./methods/polls.ts"
import { type ChatView, type Seat, viewOf, visiblePosts } from "./view.ts"
import type { World } from "./world.ts"

/**
 * A person with one chat open: their private chat with the bot, or another after `in`. Each action gives the updates
 * that it queued, and throws where the app would not allow it.
 */
export class SimulatedUser {
  readonly id: number
  readonly info: User
  private readonly world: World
  private readonly chat: SimulatedChat | undefined
  private readonly topic: number | undefined

  /** @internal */
  constructor(world: World, info: User, chat?: SimulatedChat, topic?: number) {
    this.id = info.id
    this.info = info
    this.world = world
    this.chat = chat
    this.topic = topic
  }

  /** The same person in a group or channel, and in one of its topics. */
  in(chat: SimulatedChat, topic?: number): SimulatedUser {
    return new SimulatedUser(this.world, this.info, chat, topic)
  }

  view(): ChatView {
    return viewOf(this.seat())
  }

  /** Sends a text or a command. */
  send(text: string, options?: SendOptions): Array<Update> {
    return this.act((seat) => say(seat, typed(text, options), options))
  }

  sendPhoto(options?: MediaOptions): Array<Update> {
    return this.sendFile("photo", options)
  }

  sendVideo(options?: MediaOptions): Array<Update> {
    return this.sendFile("video", options)
  }

  sendVoice(options?: MediaOptions): Array<Update> {
    return this.sendFile("voice", options)
  }

  sendDocument(options?: MediaOptions): Array<Update> {
    return this.sendFile("document", options)
  }

  /** Sends 2 to 10 photos as one album: a count, or each photo. */
  sendAlbum(photos: number | ReadonlyArray<MediaOptions>): Array<Update> {
    const length = typeof photos === "number" ? photos : photos.length
    if (!(length >= 2 && length <= 10)) throw new Error(`An album holds 2 to 10 photos, not ${length}.`)
    const media_group_id = this.world.newId()
    return this.act((seat) => {
      for (const photo of typeof photos === "number" ? Array.from({ length }, () => ({})) : photos) {
        say(seat, { ...attached(seat, "photo", photo), media_group_id }, photo)
      }
    })
  }

  sendSticker(emoji = "👍", options?: SendOptions): Array<Update> {
    return this.act((seat) => say(seat, attached(seat, "sticker", {}, emoji), options))
  }

  sendLocation(location: Location, options?: SendOptions): Array<Update> {
    return this.act((seat) => say(seat, { location }, options))
  }

  sendContact(contact: Contact, options?: SendOptions): Array<Update> {
    return this.act((seat) => say(seat, { contact }, options))
  }

  /** Changes the text or the caption of one of their own messages. */
  edit(messageId: number, text: string, options?: Pick<SendOptions, "entities">): Array<Update> {
    return this.act((seat) => editOwn(seat, messageId, text, options))
  }

  /** Deletes a message. Telegram does not tell the bot. */
  delete(messageId: number): Array<Update> {
    return this.act((seat) => seat.room.posts.delete(postAt(seat, messageId).message.message_id))
  }

  /** Presses the newest button with that label, or the one under the given message. */
  press(label: string, messageId?: number): Array<Update> {
    return this.act((seat) => press(seat, label, messageId))
  }

  /** Sends any callback data, as a forged or stale press does. The default message is the bot's newest. */
  pressData(data: string, messageId?: number): Array<Update> {
    return this.act((seat) => {
      const post = messageId === undefined ? visiblePosts(seat).findLast(({ own }) => own) : postAt(seat, messageId)
      sendCallback(seat, data, post)
    })
  }

  /** Types `@bot query`. The answer appears as `view().inline`; with its `nextOffset`, the next page is added. */
  queryInline(query: string, offset = ""): Array<Update> {
    return this.act((seat) => queryInline(seat, query, offset))
  }

  /** Sends one of the inline results, by its id or its title. */
  chooseInline(result: string): Array<Update> {
    return this.act((seat) => chooseInline(seat, result))
  }

  /** Goes through shipping and pre-checkout. It ends with the bot's last answer, or after 10 s without one. */
  async pay(options: PayOptions = {}): Promise<Payment> {
    return pay(this.activeSeat(), options)
  }

  /** Votes in the newest poll, by the options' texts. No option retracts the vote. */
  vote(...options: ReadonlyArray<string>): Array<Update> {
    return this.act((seat) => {
      const post = visiblePosts(seat).findLast(({ message }) => message.poll)
      if (!post) throw new Error("The chat has no poll.")
      vote(seat.world, post, seat.user, options)
    })
  }

  /** Sets their reaction to a message. No emoji removes it. */
  react(messageId: number, emoji?: string): Array<Update> {
    return this.act((seat) => {
      const { world, room, user } = seat
      const { reactions } = postAt(seat, messageId)
      const new_reaction = emoji ? [{ type: "emoji", emoji } as ReactionType] : []
      const change = { old_reaction: reactions.get(user.id) ?? [], new_reaction }
      reactions.set(user.id, new_reaction)
      if (room.info.type !== "private" && !room.isAdmin(world.bot)) return
      world.emit({
        message_reaction: { chat: room.info, message_id: messageId, user, date: world.time.seconds(), ...change },
      })
    })
  }

  join(): Array<Update> {
    return this.setPresent(true)
  }

  leave(): Array<Update> {
    return this.setPresent(false)
  }

  /** Asks to join. The bot hears of it if it may invite users, and can then write to the user for five minutes. */
  requestToJoin(): Array<Update> {
    return this.act(({ world, room, user }) => {
      if (room.has(user)) throw new Error(`${user.first_name} is already in this chat.`)
      room.joinRequests.add(user.id)
      if (!room.holds(world.bot, "can_invite_users")) return
      const own = world.know(user)
      own.writableUntil = Math.max(own.writableUntil, world.time.now() + 300_000)
      world.emit({
        chat_join_request: { chat: room.info, from: user, user_chat_id: user.id, date: world.time.seconds() },
      })
    })
  }

  block(): Array<Update> {
    return this.setBlocked(true)
  }

  unblock(): Array<Update> {
    return this.setBlocked(false)
  }

  /** Deletes their account. Telegram does not tell the bot, whose next message to them is refused. */
  deleteAccount(): Array<Update> {
    return this.act(({ world, user }) => (world.know(user).deactivated = true))
  }

  private seat(): Seat {
    const { world, info: user, topic } = this
    return { world, user, topic, room: this.chat?.room ?? world.know(user) }
  }

  /** The seat of a user who can still do something in this chat. */
  private activeSeat(): Seat {
    const seat = this.seat()
    const { world, room, user } = seat
    if (world.know(user).deactivated) throw new Error(`${user.first_name} has deleted their account.`)
    if (room.member(user).status === "kicked")
      throw new Error(`${user.first_name} is banned from "${room.info.title}".`)
    return seat
  }

  private act(action: (seat: Seat) => unknown): Array<Update> {
    return this.world.act(() => void action(this.activeSeat()))
  }

  private sendFile(kind: MediaKind, options: MediaOptions | undefined): Array<Update> {
    return this.act((seat) => say(seat, attached(seat, kind, options), options))
  }

  private setPresent(present: boolean): Array<Update> {
    return this.act(({ world, room, user }) => {
      if (room.info.type === "private") throw new Error("A private chat is not joined or left. Call in(chat) first.")
      changeMember(world, room, user, withPresence(room.member(user), present))
    })
  }

  private setBlocked(blocked: boolean): Array<Update> {
    return this.act(({ world, user }) => {
      const room = world.know(user)
      if (room.blocked === blocked) return
      room.blocked = blocked
      const standing = (kicked: boolean): object => ({
        user: world.bot,
        ...(kicked ? { status: "kicked", until_date: 0 } : { status: "member" }),
      })
      const change = { old_chat_member: standing(!blocked), new_chat_member: standing(blocked) }
      world.emit({ my_chat_member: { chat: room.info, from: user, date: world.time.seconds(), ...change } })
    })
  }
}
