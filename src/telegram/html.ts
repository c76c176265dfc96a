import type { MessageEntity } from "@grammyjs/types"
import { fmt, type Formattable } from "./formatted.ts"
import { nest } from "./nesting.ts"

/** Writes content for `parse_mode: "HTML"`: a string is escaped, and entities become tags. */
export function toHtml(content: Formattable): string {
  const { text, entities } = fmt(content)
  return nest(text, entities)
    .map((token) => (token.kind === "text" ? escape(token.text) : tagsOf(token.entity)[token.kind === "open" ? 0 : 1]))
    .join("")
}

const references: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" }

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => references[character]!)
}

const plainTags: Partial<Record<MessageEntity["type"], string>> = {
  bold: "b",
  italic: "i",
  underline: "u",
  strikethrough: "s",
  spoiler: "tg-spoiler",
}

function tagsOf(entity: MessageEntity): readonly [open: string, close: string] {
  switch (entity.type) {
    case "expandable_blockquote":
      return ["<blockquote expandable>", "</blockquote>"]
    case "pre":
      return entity.language
        ? [`<pre><code class="language-${escape(entity.language)}">`, "</code></pre>"]
        : element("pre")
    case "text_link":
      return element("a", { href: entity.url })
    case "text_mention":
      return element("a", { href: `tg://user?id=${entity.user.id}` })
    case "custom_emoji":
      return element("tg-emoji", { "emoji-id": entity.custom_emoji_id })
    case "date_time":
      return element("tg-time", { unix: String(entity.unix_time), format: entity.date_time_format })
    default:
      return element(plainTags[entity.type] ?? entity.type)
  }
}

function element(name: string, attributes: Record<string, string> = {}): readonly [string, string] {
  const written = Object.entries(attributes).map(([key, value]) => (value ? ` ${key}="${escape(value)}"` : ""))
  return [`<${name}${written.join("")}>`, `</${name}>`]
}
