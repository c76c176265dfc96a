import type { StandardSchemaV1 } from "@standard-schema/spec"

/**
 * What a chat's user may be told of a schema's refusal; nothing if it only speaks of types, patterns or code. No library
 * says whether a message is its own or the author's, so its own are known by their wording.
 */
export function messageForUsers(issue: StandardSchemaV1.Issue): string | undefined {
  // Effect adds the path on a line of its own.
  const message = issue.message.replace(/\n\s+at \[.*/s, "")
  for (const [wording, plain] of bounds) {
    const { sign, limit = "", unit } = wording.exec(message)?.groups ?? {}
    if (sign !== undefined) return plain(comparisons[sign]!, limit, unit)
  }
  // zod and valibot name the pattern, by which it is found in a message of any language.
  const { pattern, requirement } = issue as { readonly pattern?: unknown; readonly requirement?: unknown }
  const source = requirement instanceof RegExp ? String(requirement) : pattern
  const showsPattern = typeof source === "string" && message.includes(source)
  return message === "" || showsPattern || forProgrammers.some((wording) => wording.test(message)) ? undefined : message
}

/** The first issue of an error that a schema library threw. */
export function issueIn(thrown: unknown): StandardSchemaV1.Issue | undefined {
  type Failure = Partial<StandardSchemaV1.FailureResult>
  const error = Object(thrown) as Error & Failure & { readonly _tag?: unknown; readonly arkErrors?: Failure }
  const issue = error._tag === "SchemaError" ? error : (error.arkErrors ?? error).issues?.[0]
  return typeof issue?.message === "string" ? issue : undefined
}

/** Whether the schema refused a number for its fraction, in its library's own words. */
export function wantsInteger({ message }: StandardSchemaV1.Issue): boolean {
  return /^(?:Expected an integer$|Expected integer, received|Invalid input: expected int,|Invalid (?:safe )?integer: |must be an integer)/m.test(
    message,
  )
}

const comparisons: Readonly<Record<string, string>> = {
  ">=": "at least",
  ">": "more than",
  "<=": "at most",
  "<": "less than",
  "exactly ": "exactly",
  "": "exactly",
}

const bounds: ReadonlyArray<readonly [RegExp, (comparison: string, limit: string, unit?: string) => string]> = [
  [
    /^Too (?:small|big): expected (?!date)\w+ to (?:be|have) (?<sign>[<>]=?|exactly )(?<limit>-?[\d.]+)(?<unit> characters| items)?$/,
    (comparison, limit, unit = "") => `Expected ${comparison} ${limit}${unit}`,
  ],
  [
    /^Invalid value: Expected (?<sign>[<>]=?)(?<limit>-?[\d.]+) but/,
    (comparison, limit) => `Expected ${comparison} ${limit}`,
  ],
  [
    /^Invalid length: Expected (?<sign>[<>]=?|)(?<limit>\d+) but/,
    (comparison, limit) => `Expected a length of ${comparison} ${limit}`,
  ],
]

const forProgrammers = [
  // Effect
  /\bRegExp\b|<filter>|<Declaration>|template literal|^Missing key|^Expected (?:.* \| |(?:string|number|bigint|boolean|object|array|never)(?:,|$))/m,
  // zod
  /^Invalid(?: input| value)?$|^Invalid input: (?:expected|more than one) |^Invalid option:|^Too (?:small|big): expected|^Unrecognized key|must match pattern/,
  // zod 3
  /^Expected \w+, received \w+$|^Invalid (?:enum|literal) value|^Required$|^Date must be /,
  // valibot
  /^Invalid [\w -]+: (?:Expected|Received) /,
  // ArkType
  /\bmatched by |valid according to |must be\.\.\.$|^must be (?:boolean|an? (?:string|bigint|array|object))\b/m,
]
