import type { LinkPreviewOptions, MessageEntity } from "@grammyjs/types"
import type { tl } from "@mtcute/core"
import type { Formatted } from "../../../telegram/formatted.ts"
import { writeEntity } from "../entities.ts"
import { fromHtml } from "../markup/html.ts"
import { fromMarkdown, fromMarkdownV2 } from "../markup/markdown.ts"
import type { Peers } from "../peers.ts"
import { Refusal } from "../problems.ts"

export interface Text {
  readonly message: string
  readonly entities: Array<tl.TypeMessageEntity> | undefined
}

interface Markup {
  readonly parse_mode?: string | undefined
  readonly entities?: ReadonlyArray<MessageEntity> | undefined
}

export interface Captioned {
  readonly caption?: string
  readonly parse_mode?: string
  readonly caption_entities?: ReadonlyArray<MessageEntity>
  readonly show_caption_above_media?: boolean
}

/** MTProto knows no `parse_mode`: this does the Bot API server's parsing and trimming. */
export function writeText(text: string | undefined, { parse_mode, entities = [] }: Markup, peers: Peers): Text {
  const source = String(text ?? "")
  if (Buffer.byteLength(source) > 32_768) throw new Refusal("text is too long")
  const mode = parse_mode?.toLowerCase() || "none"
  const parse = parsers.get(mode)
  if (!parse && mode !== "none") throw new Refusal("unsupported parse_mode")
  if (/\p{Cs}/u.test(source)) throw new Refusal(`${parse ? "text" : "strings"} must be encoded in UTF-8`)
  const tidied = tidy(parse?.(source) ?? { text: source, entities: entities.map((entity) => inside(source, entity)) })
  const written = tidied.entities.map((entity) => writeEntity(entity, peers))
  return { message: tidied.text, entities: written.length > 0 ? written : undefined }
}

/** The text of a text message, which may not be blank, and how its link preview looks. */
export function writeBody(
  text: string | undefined,
  params: Markup & { readonly link_preview_options?: LinkPreviewOptions },
  peers: Peers,
): Text & { noWebpage?: boolean; invertMedia?: boolean; media?: tl.RawInputMediaWebPage } {
  if (text === undefined || text === "") throw new Refusal("message text is empty")
  const body = writeText(text, params, peers)
  if (body.message === "") throw new Refusal("text must be non-empty")
  const { is_disabled, url, prefer_large_media, prefer_small_media, show_above_text } =
    params.link_preview_options ?? {}
  if (is_disabled) return { ...body, noWebpage: true }
  const size = { forceLargeMedia: prefer_large_media, forceSmallMedia: prefer_small_media }
  const media = url ? ({ _: "inputMediaWebPage", url, optional: true, ...size } as const) : undefined
  return { ...body, invertMedia: show_above_text, media }
}

export function writeCaption(params: Captioned, peers: Peers): Text & { invertMedia?: boolean } {
  const markup = { parse_mode: params.parse_mode, entities: params.caption_entities }
  return { ...writeText(params.caption, markup, peers), invertMedia: params.show_caption_above_media }
}

const parsers = new Map(Object.entries({ html: fromHtml, markdown: fromMarkdown, markdownv2: fromMarkdownV2 }))

function inside(text: string, entity: MessageEntity): MessageEntity {
  const { offset, length } = entity
  if (offset >= 0 && length >= 0 && offset + length <= text.length) return entity
  throw new Refusal(`can't parse entities: Entity beginning at UTF-16 offset ${offset} ends after the end of the text`)
}

/** Drops carriage returns, turns other control characters into spaces and trims, keeping each entity on its words. */
function tidy({ text: source, entities }: Formatted): Formatted {
  const returns = Array.from(source.matchAll(/\r/g), ({ index }) => index)
  const text = source.replaceAll("\r", "").replace(/[^\n -\uffff]/g, " ")
  if (text.trim() === "") return { text: "", entities: [] }
  const end = text.trimEnd().length
  const moved = (index: number): number => Math.min(end, index - returns.findLastIndex((at) => at < index) - 1)
  const spans = entities
    .map((entity) => ({ entity, from: moved(entity.offset), to: moved(entity.offset + entity.length) }))
    .filter(({ from, to }) => from < to)
    .sort((a, b) => a.from - b.from || b.to - a.to)
  const start = Math.min(text.search(/[^ \n]/), spans[0]?.from ?? end)
  return {
    text: text.slice(start, end),
    entities: spans.map(({ entity, from, to }) => ({ ...entity, offset: from - start, length: to - from })),
  }
}
