import type { MessageEntity } from "@grammyjs/types"
import { isCode, isQuote } from "./formatted.ts"

/** One step of a text whose entities are nested as markup needs them. */
export type Token =
  | { readonly kind: "open" | "close"; readonly entity: MessageEntity }
  | { readonly kind: "text"; readonly text: string }

/**
 * Nests entities that may overlap. A style is closed and reopened where that keeps a link, a quote or code in one
 * piece. The code units at the positions in `bare` come outside of every entity.
 */
export function nest(
  text: string,
  entities: ReadonlyArray<MessageEntity>,
  bare: ReadonlySet<number> = new Set(),
): Token[] {
  const sorted = entities
    .filter((entity) => entity.length > 0 && slotOf(entity) !== undefined)
    .sort((a, b) => a.offset - b.offset || b.length - a.length)
  const edges = [
    0,
    ...sorted.flatMap((entity) => [entity.offset, endOf(entity)]),
    ...[...bare].flatMap((at) => [at, at + 1]),
  ]
  const borders = [...new Set(edges)].filter((at) => at >= 0 && at < text.length).sort((a, b) => a - b)

  const tokens: Token[] = []
  let stack: ReadonlyArray<MessageEntity> = []
  let active: MessageEntity[] = []
  let next = 0
  const moveTo = (target: ReadonlyArray<MessageEntity>): void => {
    const kept = countWhile(stack, (entity, index) => entity === target[index])
    for (const entity of stack.slice(kept).reverse()) tokens.push({ kind: "close", entity })
    for (const entity of target.slice(kept)) tokens.push({ kind: "open", entity })
    stack = target
  }
  borders.forEach((at, index) => {
    while (next < sorted.length && sorted[next]!.offset <= at) active.push(sorted[next++]!)
    active = active.filter((entity) => endOf(entity) > at)
    moveTo(bare.has(at) ? [] : arrange(stack, onePerSlot(active)))
    tokens.push({ kind: "text", text: text.slice(at, borders[index + 1]) })
  })
  moveTo([])
  return tokens
}

export function endOf(entity: MessageEntity): number {
  return entity.offset + entity.length
}

/** The stack that shows the wanted entities, keeping as much of the present one as it can. */
function arrange(
  stack: ReadonlyArray<MessageEntity>,
  wanted: ReadonlyArray<MessageEntity>,
): ReadonlyArray<MessageEntity> {
  const starting = wanted.filter((entity) => !stack.includes(entity))
  const unbroken = starting.filter((entity) => slotOf(entity) !== entity.type)
  const mayStay = (entity: MessageEntity): boolean =>
    wanted.includes(entity) &&
    (isQuote(entity) || unbroken.every((inner) => !isQuote(inner) && endOf(inner) <= endOf(entity)))
  const kept = stack.slice(0, countWhile(stack, mayStay))
  if (kept.some((entity) => slotOf(entity) === "leaf")) return kept
  const depth = (entity: MessageEntity): number => (isQuote(entity) ? -1 : slotOf(entity) === "leaf" ? 1 : 0)
  const opening = wanted.filter((entity) => !kept.includes(entity))
  return [...kept, ...opening.sort((a, b) => depth(a) - depth(b) || endOf(b) - endOf(a))]
}

function onePerSlot(entities: ReadonlyArray<MessageEntity>): MessageEntity[] {
  const slots = new Map<string | undefined, MessageEntity>()
  for (const entity of entities) if (!slots.has(slotOf(entity))) slots.set(slotOf(entity), entity)
  return [...slots.values()]
}

const styles: ReadonlySet<string> = new Set(["bold", "italic", "underline", "strikethrough", "spoiler"])

/** Entities of one slot cannot hold each other, and a leaf holds nothing. Those that Telegram detects have none. */
function slotOf(entity: MessageEntity): string | undefined {
  if (styles.has(entity.type)) return entity.type
  if (isQuote(entity)) return "quote"
  if (entity.type === "text_link" || entity.type === "text_mention") return "link"
  return isCode(entity) || entity.type === "custom_emoji" || entity.type === "date_time" ? "leaf" : undefined
}

function countWhile<A>(items: ReadonlyArray<A>, holds: (item: A, index: number) => boolean): number {
  const index = items.findIndex((item, at) => !holds(item, at))
  return index < 0 ? items.length : index
}
