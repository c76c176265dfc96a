import type { Formatted } from "../../../telegram/formatted.ts"
import { Draft, link, type Look, time } from "./draft.ts"

/** Reads the Bot API's MarkdownV2. */
export function fromMarkdownV2(source: string): Formatted {
  const draft = new Draft(source)
  const open: Array<{ readonly sign: Sign; readonly index: number; readonly offset: number }> = []
  const unfinished = ({ sign, index }: (typeof open)[number]): Error =>
    draft.mistake(`Can't find end of ${names[sign]} entity @`, index)
  const isQuoting = (): boolean => open.some(({ sign }) => sign === ">")
  const endQuote = (end: number, tail: string): void => {
    const expandable = open.at(-1)!.sign === "||" && source.slice(open.at(-1)!.index, end).replace(/\r$/, "") === "||"
    if (expandable) open.pop()
    const last = open.pop()!
    if (last.sign !== ">") throw unfinished(last)
    draft.text += tail
    draft.mark(last.offset, { type: expandable ? "expandable_blockquote" : "blockquote" })
  }

  let lineStart = 0
  for (const { 0: token, index, groups = {} } of source.matchAll(tokens)) {
    const { literal, tick, language, code, closed, target, targetEnd } = groups
    const top = open.at(-1)
    if (literal !== undefined) draft.text += unescape(literal)
    else if (code !== undefined) {
      const name = tick ? "Code" : language ? "PreCode" : "Pre"
      if (!closed) throw draft.mistake(`Can't find end of ${name} entity @`, index)
      const offset = draft.text.length
      draft.text += unescape(code)
      draft.mark(offset, tick ? { type: "code" } : { type: "pre", language })
    } else if (token === "\n") {
      if (isQuoting() && source[index + 1] !== ">") endQuote(index, token)
      else draft.text += token
      lineStart = draft.text.length
    } else if (token.startsWith("]") && (top?.sign === "[" || top?.sign === "![")) {
      if (target !== undefined && !targetEnd) throw draft.mistake("Can't find end of a URL @", index + 2)
      const address = target === undefined ? draft.text.slice(top.offset) : unescape(target)
      draft.mark(open.pop()!.offset, top.sign === "[" ? link(address) : embedded(address, draft))
    } else if (token === ">" && /^\r*$/.test(draft.text.slice(lineStart))) {
      if (!isQuoting()) open.push({ sign: token, index, offset: draft.text.length })
    } else if (token === top?.sign && Object.hasOwn(styles, token)) {
      draft.mark(open.pop()!.offset, { type: styles[token as keyof typeof styles] })
    } else if (token !== ">" && Object.hasOwn(names, token)) {
      open.push({ sign: token as Sign, index, offset: draft.text.length })
    } else throw draft.mistake(`Character '${token[0]}' is reserved and must be escaped with the preceding '\\'`)
  }
  if (isQuoting()) endQuote(source.length, "")
  if (open.length > 0) throw unfinished(open.at(-1)!)
  return draft
}

/** Reads the legacy Markdown, where nothing nests. */
export function fromMarkdown(source: string): Formatted {
  const draft = new Draft(source)
  for (const { 0: token, index, groups = {} } of source.matchAll(legacyTokens)) {
    const { escaped, language, block, sign, styled, label, target } = groups
    if (/^(?:[_*`[]|```)$/.test(token)) throw draft.mistake("Can't find end of the entity starting @", index)
    const offset = draft.text.length
    draft.text += escaped ?? block ?? styled ?? label ?? token
    if (block !== undefined) draft.mark(offset, { type: "pre", language })
    else if (label !== undefined) draft.mark(offset, link(target ?? label))
    else if (sign !== undefined) draft.mark(offset, { type: sign === "`" ? "code" : styles[sign as "*" | "_"] })
  }
  return draft
}

const styles = { "*": "bold", _: "italic", __: "underline", "~": "strikethrough", "||": "spoiler" } as const

const names = {
  "*": "Bold",
  _: "Italic",
  __: "Underline",
  "~": "Strikethrough",
  "||": "Spoiler",
  "[": "TextUrl",
  "![": "CustomEmoji",
  ">": "BlockQuote",
}

type Sign = keyof typeof names

const escape = String.raw`\\[\x01-\x7e]|\\`
const fenceHead = String.raw`(?:(?<language>[^\s\x60]+)(?=\s))?(?:\r\n|\n\r|\n|\r)?`

const tokens = new RegExp(
  [
    String.raw`(?<literal>(?:${escape}|[^\\_*[\]()~\x60>#+\-=|{}.!\n])+)`,
    String.raw`(?:(?<fence>\x60{3})${fenceHead}|(?<tick>\x60))(?<code>(?:${escape}|[^\\\x60])*)(?<closed>\k<fence>\k<tick>)?`,
    String.raw`\](?:\((?<target>(?:${escape}|[^\\)])*)(?<targetEnd>\))?)?`,
    String.raw`__|\|\||!\[|[^]`,
  ].join("|"),
  "g",
)

const legacyTokens = new RegExp(
  [
    String.raw`\\(?<escaped>[_*\x60[])`,
    String.raw`\x60{3}(?:${fenceHead}(?<block>[^]*?)\x60{3})?`,
    String.raw`(?<sign>[_*\x60])(?<styled>[^]*?)\k<sign>`,
    String.raw`\[(?<label>[^\]]*)\](?:\((?<target>[^)]*)\)?)?`,
    String.raw`[^\\_*\x60[]+|[^]`,
  ].join("|"),
  "g",
)

function unescape(text: string): string {
  return text.replace(/\\([^])/g, (pair, character: string) =>
    character <= "~" && character !== "\0" ? character : pair,
  )
}

function embedded(address: string, draft: Draft): Look | undefined {
  const query = new URLSearchParams(address.slice(address.indexOf("?")))
  if (address.startsWith("tg://time?")) return time(query.get("unix"), query.get("format"))
  if (address.startsWith("tg://emoji?")) return { type: "custom_emoji", custom_emoji_id: query.get("id") }
  throw draft.mistake("Custom emoji entity must contain a tg://emoji URL")
}
