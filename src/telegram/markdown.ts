import type { MessageEntity } from "@grammyjs/types"
import { fmt, type Formattable, isCode, isQuote } from "./formatted.ts"
import { endOf, nest, type Token } from "./nesting.ts"

/**
 * Writes content for `parse_mode: "MarkdownV2"`: a string is escaped, and entities become markers. The syntax can only
 * quote whole lines, so a quote that starts or ends within a line gains a line break there.
 */
export function toMarkdownV2(content: Formattable): string {
  const { text, entities } = fmt(content)
  // The line break that ends a quote has to come after every marker in it has been closed.
  const trimmed = entities.map((entity) =>
    isQuote(entity) && text[endOf(entity) - 1] === "\n" ? { ...entity, length: entity.length - 1 } : entity,
  )
  const quoteEnds = trimmed.filter(isQuote).map(endOf)
  const writer = new Writer()
  for (const token of nest(text, trimmed, new Set(quoteEnds.filter((at) => text[at] === "\n")))) writer.write(token)
  return writer.markup
}

class Writer {
  markup = ""
  #last = ""
  #inCode = false
  #inQuote = false
  #atLineStart = true
  #afterQuote: "sameLine" | "nextLine" | undefined

  write(token: Token): void {
    if (this.#afterQuote === "sameLine") {
      this.#text("\n")
      this.#afterQuote = "nextLine"
      if (token.kind === "text" && token.text === "\n") return
    }
    if (token.kind === "text") this.#text(token.text)
    else if (isQuote(token.entity)) this.#quote(token.entity, token.kind === "open")
    else this.#marker(token.entity, token.kind === "open")
  }

  #text(text: string): void {
    const escaped = text.replace(this.#inCode ? /[`\\]/g : /[_*[\]()~`>#+\-=|{}.!\\]/g, "\\$&")
    // Inside code a line break does not end the quote, and a `>` would be part of the code.
    this.#add(this.#inQuote && !this.#inCode ? escaped.replaceAll("\n", "\n>") : escaped)
    this.#atLineStart = text.endsWith("\n") && !this.#inCode
    this.#afterQuote = undefined
  }

  #quote(entity: MessageEntity, opens: boolean): void {
    this.#inQuote = opens
    // An empty bold entity keeps two quotes on successive lines apart.
    if (opens) this.#add(`${this.#atLineStart ? "" : "\n"}${this.#afterQuote === undefined ? "" : "**"}>`)
    else if (entity.type === "expandable_blockquote") this.#add("||")
    this.#afterQuote = opens ? undefined : "sameLine"
  }

  #marker(entity: MessageEntity, opens: boolean): void {
    const marker = markersOf(entity)[opens ? 0 : 1]
    // Two underscores always read as underline, unless an empty bold entity parts them.
    this.#add(this.#last === "_" && marker.startsWith("_") ? "**" : "")
    this.#add(marker)
    if (isCode(entity)) this.#inCode = opens
  }

  #add(piece: string): void {
    this.markup += piece
    this.#last = piece
  }
}

const plainMarkers: Partial<Record<MessageEntity["type"], string>> = {
  bold: "*",
  italic: "_",
  underline: "__",
  strikethrough: "~",
  spoiler: "||",
  code: "`",
}

function markersOf(entity: MessageEntity): readonly [open: string, close: string] {
  switch (entity.type) {
    case "pre":
      return [`\`\`\`${entity.language?.replace(/[\s`\\]/g, "") ?? ""}\n`, "```"]
    case "text_link":
      return ["[", target(entity.url)]
    case "text_mention":
      return ["[", target(`tg://user?id=${entity.user.id}`)]
    case "custom_emoji":
      return ["![", target(`tg://emoji?id=${entity.custom_emoji_id}`)]
    case "date_time": {
      const format = entity.date_time_format ? `&format=${entity.date_time_format}` : ""
      return ["![", target(`tg://time?unix=${entity.unix_time}${format}`)]
    }
    default:
      return [plainMarkers[entity.type] ?? "", plainMarkers[entity.type] ?? ""]
  }
}

function target(url: string): string {
  return `](${url.replace(/[)\\]/g, "\\$&")})`
}
