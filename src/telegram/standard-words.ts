import type { StandardSchemaV1 } from "@standard-schema/spec"
import { AsyncSchemaError, validate } from "../base/schema.ts"
import { type Member, membersOf } from "../base/schema-shape.ts"
import { readNumber } from "./numbers.ts"
import { booleanOf, type WordReader, wordReader } from "./words.ts"

/** How typed words become what a schema takes. */
export interface WordInput {
  /** Missing if the schema's values cannot be typed. */
  readonly word: WordReader | undefined
  readonly optional: boolean
  /** It takes a list of words. */
  readonly variadic: boolean
}

/** `name` is for the problems that the reader gives. */
export function standardInput(name: string, schema: StandardSchemaV1): WordInput {
  if ((schema as { readonly async?: unknown }).async === true) {
    throw new AsyncSchemaError(`The schema of "${name}" is async. A schema must answer at once: wait in the handler.`)
  }
  const all = membersOf(schema)
  const has = (kind: Member["kind"]): boolean => all.some((member) => member.kind === kind)
  const takes = (value: unknown): boolean => attempt(schema, value) !== undefined
  const members = withoutMarks(all)
  const [only] = members.length === 1 ? members : []
  const seemsList = only?.kind === "unknown" && [[], ["a"], [1]].some(takes) && !["a", 1].some(takes)
  const items = only?.kind === "list" ? withoutMarks(only.items) : seemsList ? members : undefined
  const variadic = items !== undefined
  const run = (value: unknown): Attempt => {
    const result = attempt(schema, variadic ? [value] : value, variadic)
    return variadic && Array.isArray(result?.value) ? { value: result.value[0] } : result
  }
  return {
    word: readerOf(name, items ?? members, run),
    optional: ((has("optional") || !has("coerced")) && takes(undefined)) || (variadic && takes([])),
    variadic,
  }
}

/** What a schema makes of a value, if it takes it. */
type Attempt = { readonly value: unknown } | undefined

/** With `ofItem`, a fault of the list as a whole, such as its length, does not count. */
function attempt(schema: StandardSchemaV1, value: unknown, ofItem = false): Attempt {
  try {
    const result = validate(schema, value)
    if (result.issues === undefined) return result
    return ofItem && result.issues.every(({ path }) => !path?.length) ? { value } : undefined
  } catch {
    // The value was only a guess. If the one that is settled on throws too, that is reported.
    return undefined
  }
}

function readerOf(
  name: string,
  members: ReadonlyArray<Member>,
  run: (value: unknown) => Attempt,
): WordReader | undefined {
  const kinds = new Set(members.map(({ kind }) => kind))
  if (kinds.size === 0 || kinds.has("untypeable") || kinds.has("list")) return undefined
  const suits = (value: unknown): boolean => run(value) !== undefined
  const converts = (digits: string): boolean => {
    const made = run(digits)?.value
    return (typeof made === "number" || typeof made === "bigint") && String(made) === digits
  }
  const literals = members.flatMap((member) => (member.kind === "literal" ? [member.value] : []))
  const isUnknown = kinds.has("unknown")
  const known = wordReader(name, {
    takes: (kind) => kinds.has(kind) || (isUnknown && kind === "string"),
    literals,
    uses: ["text"],
    suits: (value) => members.length === 1 || suits(value),
  })
  if (!known.isText) return known
  const numbers = wordReader(name, {
    takes: (kind) => kind === "number" || kind === "bigint",
    literals,
    uses: [],
    suits,
  })
  return {
    ...known,
    read: (word) => {
      const parsed = known.read(word)
      if (!("value" in parsed) || parsed.value !== word) return parsed
      const reading = readNumber(word)
      // A schema that itself makes a number of the text knows only ASCII digits and the point.
      if (reading.kind === "number" && reading.value !== word && converts(reading.value))
        return { value: reading.value }
      if (reading.kind === "ambiguous" && [reading.grouped, reading.decimal].some(converts)) return numbers.read(word)
      if (!isUnknown || suits(word)) return parsed
      const truth = booleanOf(word)
      if (truth !== undefined && suits(truth)) return { value: truth }
      if (reading.kind !== "ambiguous") return reading.kind === "number" ? numbers.read(word) : parsed
      return [reading.grouped, reading.decimal].map(Number).some(suits) ? numbers.read(word) : parsed
    },
  }
}

function withoutMarks(members: ReadonlyArray<Member>): ReadonlyArray<Member> {
  return members.filter(({ kind }) => kind !== "optional" && kind !== "coerced")
}
