import type { MessageEntity } from "@grammyjs/types"
import type { Formatted } from "../../../telegram/formatted.ts"
import { sortEntities } from "../../../telegram/parse/entities.ts"
import { automaticTypes } from "../../../telegram/parse/read.ts"

/** Adds the entities that Telegram finds by itself: commands, mentions, hashtags, cashtags, e-mail addresses, URLs. */
export function withAutomaticEntities({ text, entities }: Formatted): Formatted {
  const taken = entities.filter(({ type }) => opaque.has(type))
  const found: Array<MessageEntity> = []
  for (const [type, pattern] of patterns) {
    for (const match of text.matchAll(pattern)) {
      const offset = match.index
      const length = (type === "url" ? withoutTrailingPunctuation(match[0]) : match[0]).length
      if (taken.some((other) => other.offset < offset + length && offset < other.offset + other.length)) continue
      taken.push({ type, offset, length })
      found.push({ type, offset, length })
    }
  }
  return { text, entities: sortEntities([...entities, ...found]) }
}

const opaque = new Set(["code", "pre", "text_link", "text_mention", ...automaticTypes])

// Telegram knows every top-level domain; without a scheme, these common ones count here.
const domains = "com|org|net|edu|gov|info|biz|io|me|dev|app|ai|co|tv|xyz|ru|ua|uk|us|de|fr|es|it|nl|br|in|ir|cn|jp|eu"
const label = String.raw`[\p{L}\p{N}][\p{L}\p{N}-]{0,62}`
const url = String.raw`(?<![\p{L}\p{N}_@./-])(?:https?://(?:${label}\.)+${label}|(?:${label}\.)+(?:${domains})(?![\p{L}\p{N}_-]))(?::\d{1,5})?(?:[/?#][^\s<>"«»]*)?`

const patterns = [
  ["url", new RegExp(url, "giu")],
  ["email", /(?<![\w.+/-])[\w.+-]{1,64}@(?:[a-z\d-]+\.)+[a-z]{2,}(?![\w-])/gi],
  ["bot_command", /(?<![\p{L}\p{N}_/<>])\/\w{1,64}(?:@\w{3,32}|(?!@))(?![\p{L}\p{N}_/<>])/gu],
  ["mention", /(?<![\p{L}\p{N}_])@(?:\w{4,32}|gif|vid|pic)(?![\p{L}\p{N}_])/gu],
  ["hashtag", /(?<![\p{L}\p{N}_])#(?=[\p{N}_]*\p{L})[\p{L}\p{N}_]{1,256}(?![\p{L}\p{N}_#])/gu],
  ["cashtag", /(?<![\p{L}\p{N}_$])\$[A-Z]{1,8}(?![\p{L}\p{N}_$])/gu],
] as const

function withoutTrailingPunctuation(link: string): string {
  const trimmed = link.replace(/[.:;,('?!`]+$/, "")
  const unbalanced = trimmed.endsWith(")") && trimmed.split(")").length > trimmed.split("(").length
  return unbalanced ? withoutTrailingPunctuation(trimmed.slice(0, -1)) : trimmed
}
