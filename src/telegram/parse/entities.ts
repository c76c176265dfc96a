import type { MessageEntity } from "@grammyjs/types"

/** A text that Telegram would refuse. The message is its description, without `Bad Request: `. */
export class BadText extends Error {}

/** An entity that has no place in a text yet. */
export type Style = MessageEntity extends infer E ? (E extends unknown ? Omit<E, "offset" | "length"> : never) : never

export function cannotParse(detail: string): BadText {
  return new BadText(`can't parse entities: ${detail}`)
}

export function atByte(source: string, index: number): string {
  return `at byte offset ${Buffer.byteLength(source.slice(0, index))}`
}

/** The entity from `offset` to `end`, unless it is empty or has no style. */
export function place(style: Style | undefined, offset: number, end: number): Array<MessageEntity> {
  return style && end > offset ? [{ ...style, offset, length: end - offset }] : []
}

const nesting = ["blockquote", "expandable_blockquote", "pre", "code", "text_link", "text_mention"]
const styles = ["bold", "italic", "underline", "strikethrough", "spoiler", "custom_emoji"]

/** Outer entities first. */
export function sortEntities(entities: ReadonlyArray<MessageEntity>): Array<MessageEntity> {
  const rank = ({ type }: MessageEntity): number =>
    nesting.includes(type) ? nesting.indexOf(type) : 11 + styles.indexOf(type)
  return entities.toSorted((a, b) => a.offset - b.offset || b.length - a.length || rank(a) - rank(b))
}

/** What a link to `target` becomes: a mention, a link, or nothing when the URL is invalid. */
export function linkStyle(target: string): Style | undefined {
  const id = /^tg:(?:\/\/)?user\/?\?(?:.*&)?id=(\d+)(?:[&#]|$)/i.exec(target)?.[1]
  if (id !== undefined) return { type: "text_mention", user: { id: Number(id), is_bot: false, first_name: "" } }
  const url = checkUrl(target)
  return url === undefined ? undefined : { type: "text_link", url }
}

/** A URL as Telegram stores it, with a scheme and a path, or nothing when Telegram would not take it. */
export function checkUrl(target: string): string | undefined {
  if (/^(?:tg|ton|tonsite):(?:\/\/)?[\w-]/i.test(target)) return target
  const [, scheme = "http", authority = "", rest = ""] = /^(?:(\w+):\/\/)?([^/?#]*)(.*)$/s.exec(target.trim()) ?? []
  if (!/^https?$/i.test(scheme) || !URL.canParse(`http://${authority}`)) return undefined
  const hostAt = authority.lastIndexOf("@") + 1
  const host = authority.slice(hostAt).toLowerCase()
  if (!/[.[]/.test(host)) return undefined
  const path = rest.replace(/[\0- ]/g, encodeURIComponent)
  return `${scheme.toLowerCase()}://${authority.slice(0, hostAt)}${host}${path.startsWith("/") ? "" : "/"}${path}`
}

export function emojiStyle(id: string): Style {
  if (!/^-?[1-9]\d*$/.test(id)) throw cannotParse("Invalid custom emoji identifier specified")
  return { type: "custom_emoji", custom_emoji_id: id }
}

export function timeStyle(unix: string, format: string): Style | undefined {
  if (!/^(?:r|w?[dD]?[tT]?)$/.test(format)) throw cannotParse("Invalid date format used")
  return Number(unix) > 0 ? { type: "date_time", unix_time: Number(unix), date_time_format: format as "r" } : undefined
}
