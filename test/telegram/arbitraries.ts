import type { MessageEntity } from "@grammyjs/types"
import fc from "fast-check"
import type { Formatted } from "teletree"

export const seeded = { seed: 20_260_611, numRuns: 500 }

const graphemes = [
  "a",
  "b",
  "я",
  "字",
  "😀",
  "👨‍👩‍👧",
  "🇺🇦",
  "e\u0301",
  " ",
  "\n",
  "\n",
  ...Array.from("_*[]()~`>#-|.!\\<&\"'"),
]

const styles = (["bold", "italic", "underline", "strikethrough", "spoiler"] as const).map((type) => ({ type }))
const quotes = [{ type: "blockquote" }, { type: "expandable_blockquote" }] as const
const exclusive = [
  { type: "code" },
  { type: "pre" },
  { type: "pre", language: "c++" },
  { type: "text_link", url: "https://example.com/a_(b)?c=1&d=2" },
  { type: "text_mention", user: { id: 7, is_bot: false, first_name: "Ann" } },
  { type: "custom_emoji", custom_emoji_id: "5368324170671202286" },
  { type: "date_time", unix_time: 1_700_000_000, date_time_format: "wDT" },
] as const

/** Text full of markup characters, under styles that overlap freely, and links, code and quotes that do not. */
export const formatted: fc.Arbitrary<Formatted> = fc
  .array(fc.constantFrom(...graphemes), { minLength: 1, maxLength: 40, size: "max" })
  .chain((pieces) => {
    const border = fc.nat(pieces.length).map((count) => pieces.slice(0, count).join("").length)
    const span = (kinds: ReadonlyArray<object>) =>
      fc
        .tuple(fc.constantFrom(...kinds), border, border)
        .map(([kind, a, b]) => ({ ...kind, offset: Math.min(a, b), length: Math.abs(a - b) }) as MessageEntity)
    const apart = (kinds: ReadonlyArray<object>) =>
      fc
        .array(span(kinds), { maxLength: 4 })
        .map((spans) => spans.filter((a, index) => spans.slice(0, index).every((b) => !overlap(a, b))))
    return fc.tuple(fc.array(span(styles), { maxLength: 6 }), apart(exclusive), apart(quotes)).map((groups) => ({
      text: pieces.join(""),
      entities: groups.flat().filter((entity) => entity.length > 0),
    }))
  })

/** Each visible code unit with the formatting that covers it, however that is cut into entities. */
export function looks({ text, entities }: { text: string; entities: ReadonlyArray<MessageEntity> }): string[] {
  return text.split("").flatMap((unit, at) => {
    const covering = entities.filter(({ offset, length }) => offset <= at && at < offset + length)
    return /\s/.test(unit) ? [] : [[unit, ...[...new Set(covering.map(describe))].sort()].join(" ")]
  })
}

function describe(entity: MessageEntity): string {
  const { type, offset: _offset, length: _length, ...details } = entity
  return `${type}:${entity.type === "text_mention" ? entity.user.id : Object.values(details).join()}`
}

function overlap(a: MessageEntity, b: MessageEntity): boolean {
  return a.offset < b.offset + b.length && b.offset < a.offset + a.length
}
