import type { Message, Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import { botOwner, segment } from "../dispatch/keys.ts"
import type { Turn } from "../dispatch/turn.ts"
import type { Destination } from "../telegram/accessors.ts"
import type { ContentKind } from "../telegram/content.ts"
import type { ApiError } from "../transport/errors.ts"
import { Canvas, inlineSurface } from "./canvas.ts"
import { blurred, type Shown, swappable } from "./diff.ts"
import type { Wanted } from "./wanted.ts"

/** The screen that an update is about: a private chat's one, or in a group that of the pressed message. */
export interface Stage {
  show(turn: Turn, wanted: ReadonlyArray<Wanted>): Effect.Effect<void, ApiError>
  /** Leaves its messages as they are for good. */
  freeze(turn: Turn): void
  /** Where something more about this screen is stored. A group's screen has no place until it has been sent. */
  place(turn: Turn, feature: string): { readonly key: string; readonly expiresAt: number | undefined } | undefined
}

/** The stage of the work at hand. All its handlers share it, as they share the chat. */
export function stageOf(turn: Turn): Effect.Effect<Stage> {
  return Effect.suspend(() => {
    const notes = (turn.work.notes ??= new Map())
    if (notes.has(stageOf)) return Effect.succeed(notes.get(stageOf) as Stage)
    const inlineId = inlineIdOf(turn)
    const opening = inlineId === undefined ? chatStage(turn) : Effect.succeed(inlineStage(turn, inlineId))
    return Effect.map(opening, (stage) => (notes.has(stageOf) ? notes : notes.set(stageOf, stage)).get(stageOf))
  })
}

export function hereOf(turn: Turn): Destination {
  const { here } = turn.values
  if (here !== undefined) return here
  throw new TypeError("A screen needs a chat or an inline message, and this update has neither.")
}

export function topicOf(here: Destination): number {
  return here.message_thread_id ?? here.direct_messages_topic_id ?? 0
}

export function inlineIdOf({ values: { update } }: Turn): string | undefined {
  return (update?.callback_query ?? update?.chosen_inline_result)?.inline_message_id
}

/** The new message that an update brings. */
export function inputOf(update: Update | undefined): Message | undefined {
  return update?.message ?? update?.business_message ?? update?.channel_post
}

/** The key of the note that the update's message has been deleted. */
export const inputDeleted = Symbol("input deleted")

/** What is stored of a screen. */
interface Picture {
  /** A group's keys move with it to a supergroup, but its messages do not. */
  readonly chat: number
  readonly messages: ReadonlyArray<Shown>
  /** No message up to this id is taken over by a press. */
  readonly frozen?: number | undefined
  /** The messages last pressed. The second press of a double tap may come from one that the first has replaced. */
  readonly taps?: ReadonlyArray<number> | undefined
  /** In a group, the id that the screen's first message had, which names it. */
  readonly root?: number | undefined
}

/** How long a screen in a group or an inline message is remembered after its last change. */
const lifetime = 30 * 86_400_000

const chatStage = Effect.fnUntraced(function* (opener: Turn): Effect.fn.Return<Stage> {
  const here = hereOf(opener)
  const { update } = opener.values
  const { chat_id: chat } = here
  const isPrivate = chat > 0
  const owner = opener.ownerOf(chat)
  const topic = `t${topicOf(here)}`
  const pressed = update?.callback_query?.message as Message | undefined
  const keyOf = (id: number): string => `${owner}screen/${isPrivate ? topic : `m${id}`}`

  const stored = isPrivate || pressed ? parse(yield* opener.tx.get(keyOf(pressed?.message_id ?? 0)), chat) : undefined
  let { frozen, root, taps = [] } = stored ?? {}
  const canvas = new Canvas(opener.engine, here, stored?.messages)
  if (pressed !== undefined && pressed.message_id > (frozen ?? 0)) {
    const { message_id } = pressed
    if (taps.includes(message_id) || canvas.messages.some(({ id }) => id === message_id)) canvas.doubt(pressed)
    else {
      // The storage has lost this message, or never knew it. The user is looking at it, so it becomes the screen.
      canvas.condemn(() => true)
      canvas.messages = [...canvas.messages, adopt(pressed)].sort((a, b) => a.id - b.id)
    }
    taps = [...taps.filter((id) => id !== message_id).slice(-1), message_id]
  }

  // In a group, each message with buttons leads to the whole picture.
  const keysFor = (messages: ReadonlyArray<Shown>, tapped: ReadonlyArray<number>): string[] => {
    const armed = messages.filter(({ keyboard }) => keyboard !== "").map(({ id }) => id)
    return isPrivate ? [keyOf(0)] : [...new Set([...armed, ...tapped])].map(keyOf)
  }
  const keys = (): string[] => keysFor(canvas.messages, taps)
  let written = keysFor(stored?.messages ?? [], stored?.taps ?? [])
  const save = (turn: Turn): void => {
    if (!isPrivate) root ??= canvas.messages[0]?.id
    const picture: Picture = { chat, messages: canvas.messages, taps, root, frozen: isPrivate ? frozen : undefined }
    const current = keys()
    for (const key of written) if (!current.includes(key)) turn.tx.setLasting(key, undefined)
    for (const key of (written = current)) turn.tx.setLasting(key, JSON.stringify(picture), expiry(turn))
  }
  const expiry = (turn: Turn): number | undefined => (isPrivate ? undefined : Math.floor(turn.now()) + lifetime)

  return {
    show: (turn, wanted) =>
      Effect.suspend(() => {
        const input = turn.work.notes?.has(inputDeleted) ? undefined : inputOf(update)
        // What the user has just typed must get an answer that they see, also if the screen is the same.
        if (input !== undefined) canvas.condemn(({ id }) => stored?.messages.some((old) => old.id === id) ?? false)
        canvas.onChange = () => save(turn)
        return canvas.paint(wanted)
      }),
    freeze(turn) {
      if (canvas.messages.length === 0) return
      frozen = Math.max(frozen ?? 0, ...taps, ...canvas.messages.map(({ id }) => id))
      const picture: Picture = { chat, messages: [], frozen }
      for (const key of new Set([...written, ...keys()])) turn.tx.setLasting(key, JSON.stringify(picture))
      taps = []
      canvas.messages = []
      written = []
      root = undefined
    },
    place(turn, feature) {
      const first = root ?? canvas.messages[0]?.id
      if (!isPrivate && first === undefined) return undefined
      return { key: `${owner}${feature}/${isPrivate ? topic : `m${first}`}`, expiresAt: expiry(turn) }
    },
  }
})

function inlineStage(opener: Turn, id: string): Stage {
  const surface = inlineSurface(opener.engine, id)
  return {
    show: (_, wanted) => surface.paint(wanted),
    freeze() {
      throw new TypeError("An inline message cannot be frozen, as no other can be sent in its place.")
    },
    place: (turn, feature) => ({
      key: `${botOwner}${feature}/${segment(id)}`,
      expiresAt: Math.floor(turn.now()) + lifetime,
    }),
  }
}

function adopt(message: Message): Shown {
  // Of a message that is too old, Telegram tells only the id. If it is no text, the edit will say so.
  const isFixed = ["sticker", "voice", "video_note", "location", "contact"].some((field) => field in message)
  const kind: ContentKind = [...swappable].find((field) => field in message) ?? (isFixed ? "sticker" : "text")
  return blurred({ id: message.message_id, date: message.date, kind, frame: "", media: "", body: "", keyboard: "" })
}

function parse(stored: string | undefined, chat: number): Picture | undefined {
  try {
    const picture = JSON.parse(stored ?? "{}") as Picture
    return picture.chat === chat && picture.messages.every(({ id }) => Number.isInteger(id)) ? picture : undefined
  } catch {
    return undefined
  }
}
