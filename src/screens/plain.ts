import type { Sending } from "../telegram/content.ts"

/** The message without its formatting, for when Telegram has refused that. */
export function asPlain<S extends Sending>(sending: S): S {
  const { params } = sending
  const [field, entities] = sending.kind === "text" ? ["text", "entities"] : ["caption", "caption_entities"]
  const text = String(params[field] as string)
  const mode = (params.parse_mode as string | undefined)?.toLowerCase() ?? (params[entities] ? "none" : "html")
  const plain =
    mode === "html" ? withoutTags(text) : mode === "markdownv2" ? text.replace(/\\([!-~])/g, unescape) : text
  return { ...sending, params: { ...params, [field]: plain, [entities]: [], parse_mode: undefined } }
}

const tags =
  /<\/?(?:b|strong|i|em|u|ins|s|strike|del|span|a|code|pre|blockquote|tg-\w+)(?: [\w-]+=[^<>]*| expandable)?>/gi

const references: Readonly<Record<string, string>> = { lt: "<", gt: ">", amp: "&", quot: '"' }

// Only Telegram's own tags go: a stray < is most often a user's text, and the very reason for the refusal.
function withoutTags(html: string): string {
  return html.replace(tags, "").replace(/&(lt|gt|amp|quot);/g, (_, name: string) => references[name]!)
}

function unescape(escaped: string, character: string): string {
  return /[a-z\d]/i.test(character) ? escaped : character
}
