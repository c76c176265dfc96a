import type { Formatted } from "../../../telegram/formatted.ts"
import { Draft, link, type Look, time } from "./draft.ts"

// mtcute's own parsers read other dialects: they fold whitespace, and take `**` for bold.

/** Reads the Bot API's HTML. */
export function fromHtml(source: string): Formatted {
  const draft = new Draft(source)
  const open: Array<Element> = []
  for (const { 0: token, index } of source.matchAll(/[^<]+|<(?:=\s*"[^"]*"|=\s*'[^']*'|[^>])*>?/g)) {
    if (!token.startsWith("<")) {
      draft.text += unescape(token)
      continue
    }
    const closing = token.startsWith("</")
    const name = /^<\/?([^\s>]*)/.exec(token)![1]!.toLowerCase()
    if (closing) {
      const element = open.pop()
      if (!element) throw draft.mistake("Unexpected end tag @", index)
      if (!/^<\/[^\s>]*\s*>$/.test(token)) throw draft.mistake("Unclosed end tag @", index)
      if (name !== "" && name !== element.name) {
        throw draft.mistake(`Unmatched end tag @, expected "</${element.name}>", found "</${name}>"`, index)
      }
      close(draft, element, open.at(-1))
      continue
    }
    const known = Object.hasOwn(looks, name)
    if (!token.endsWith(">") && (known || !/\s/.test(token))) throw draft.mistake("Unclosed start tag @", index)
    if (!known) throw draft.mistake(`Unsupported start tag "${name}" @`, index)
    const attributes = attributesOf(token.slice(name.length + 1))
    if (name === "span" && attributes.get("class") !== "tg-spoiler") {
      throw draft.mistake('Tag "span" must have class "tg-spoiler" @', index)
    }
    open.push({ name, attributes, offset: draft.text.length })
  }
  if (open.length > 0) throw draft.mistake(`Can't find end tag corresponding to start tag "${open.at(-1)!.name}"`)
  return draft
}

interface Element {
  readonly name: string
  readonly attributes: ReadonlyMap<string, string>
  readonly offset: number
  /** The `code` element with a language that this one holds. */
  code?: { readonly language: string; readonly offset: number; readonly end: number }
}

type Style = Look["type"] | ((attributes: Element["attributes"], content: string) => Look | undefined)

const looks: Readonly<Record<string, Style>> = {
  b: "bold",
  strong: "bold",
  i: "italic",
  em: "italic",
  u: "underline",
  ins: "underline",
  s: "strikethrough",
  strike: "strikethrough",
  del: "strikethrough",
  span: "spoiler",
  "tg-spoiler": "spoiler",
  code: "code",
  pre: "pre",
  a: (attributes, content) => link(attributes.get("href") || content),
  blockquote: (attributes) => ({ type: attributes.has("expandable") ? "expandable_blockquote" : "blockquote" }),
  "tg-emoji": (attributes) => ({ type: "custom_emoji", custom_emoji_id: attributes.get("emoji-id") }),
  "tg-time": (attributes) => time(attributes.get("unix"), attributes.get("format")),
}

function close(draft: Draft, { name, attributes, offset, code }: Element, parent: Element | undefined): void {
  const end = draft.text.length
  if (end === offset) return
  if (name === "pre" && code?.offset === offset && code.end === end) {
    draft.entities.pop()
    return draft.mark(offset, { type: "pre", language: code.language })
  }
  const language = name === "code" && /^language-(.+)/.exec(attributes.get("class") ?? "")?.[1]
  if (language && parent) parent.code = { language, offset, end }
  const style = looks[name]!
  draft.mark(offset, typeof style === "string" ? { type: style } : style(attributes, draft.text.slice(offset)))
}

function attributesOf(text: string): Map<string, string> {
  const found = text.matchAll(/([^\s=>/"']+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]*)))?/g)
  return new Map(Array.from(found, ([, key, double, single, bare]) => [key!, unescape(double ?? single ?? bare ?? "")]))
}

function unescape(text: string): string {
  return text.replace(/&(#x[\da-fA-F]+|#\d+|[a-zA-Z]+);?/g, (reference, name: string) => {
    if (!name.startsWith("#")) return characters.get(name) ?? reference
    const point = name[1] === "x" ? Number.parseInt(name.slice(2), 16) : Number(name.slice(1))
    return point > 0 && point < 0x10ffff ? String.fromCodePoint(point) : reference
  })
}

const characters = new Map(Object.entries({ lt: "<", gt: ">", amp: "&", quot: '"' }))
