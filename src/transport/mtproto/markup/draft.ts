import type { MessageEntity } from "@grammyjs/types"
import type { Formatted } from "../../../telegram/formatted.ts"
import { Refusal } from "../problems.ts"

/** The fields of an entity, apart from its place. */
export type Look = { readonly type: MessageEntity["type"] } & Readonly<Record<string, unknown>>

/** The text and entities that a parser has found so far. */
export class Draft implements Formatted {
  text = ""
  readonly entities: Array<MessageEntity> = []
  readonly #source: string

  constructor(source: string) {
    this.#source = source
  }

  /** Formats everything from `offset` on. */
  mark(offset: number, look: Look | undefined): void {
    const length = this.text.length - offset
    if (look && length > 0) this.entities.push({ ...look, offset, length } as MessageEntity)
  }

  /** Telegram counts the position of a mistake in bytes. It replaces `@` in the text. */
  mistake(text: string, index = 0): Refusal {
    const bytes = Buffer.byteLength(this.#source.slice(0, index))
    return new Refusal(`can't parse entities: ${text.replace(/@(?=$|, expected)/, `at byte offset ${bytes}`)}`)
  }
}

/** A link whose address is not valid is dropped, and its text stays. */
export function link(target: string): Look | undefined {
  if (/^(?:tg|ton|tonsite):/i.test(target)) return { type: "text_link", url: target }
  const address = /^\w+:\/\//.test(target) ? target : `http://${target}`
  const url = URL.canParse(address) ? new URL(address) : undefined
  return url && /^https?:$/.test(url.protocol) && /[.:]/.test(url.hostname)
    ? { type: "text_link", url: url.href }
    : undefined
}

export function time(unix: string | null | undefined, format: string | null | undefined): Look | undefined {
  return Number(unix) > 0 ? { type: "date_time", unix_time: Number(unix), date_time_format: format ?? "" } : undefined
}
