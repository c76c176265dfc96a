import type { StandardSchemaV1 } from "@standard-schema/spec"
import type * as Schema from "effect/Schema"
import { type AnySchema, isEffectSchema, isSchema, type StructOf, validate } from "../base/schema.ts"
import { issueIn, messageForUsers, wantsInteger } from "../base/schema-messages.ts"
import { standardInput, type WordInput } from "../telegram/standard-words.ts"
import type { ParsedWord, WordProblem } from "../telegram/words.ts"
import { effectInput } from "./effect-input.ts"
import type { CommandProblem } from "./errors.ts"
import { Scanner } from "./scanner.ts"

/** A command's arguments: a schema for each, in the order in which they are typed. */
export type Fields = { readonly [name: string]: Schema.ConstraintDecoder<unknown> | StandardSchemaV1 }

/** The decoded values of these arguments. */
export type ArgumentsOf<F extends Fields> = StructOf<F>

/** One argument of a command. */
export interface Parameter extends WordInput {
  readonly name: string
  /** Runs the schema. `typed` is for the error. */
  decode(input: unknown, typed: string): ParsedWord
}

export type Parsed = { readonly values: Record<string, unknown> } | { readonly problem: CommandProblem }

export function parametersOf(subject: string, fields: unknown): ReadonlyArray<Parameter> {
  if (typeof fields !== "object" || fields === null || Array.isArray(fields) || isSchema(fields)) {
    throw new TypeError(`${subject} takes its arguments as schemas by name, such as \`{ age: Schema.Int }\`.`)
  }
  return Object.entries(fields).map(([name, schema]) => {
    // An object lists keys that are numbers first, whatever order they were written in.
    if (name === "_tag" || name === "__proto__" || /^\d+$/.test(name)) {
      throw new TypeError(`${subject} cannot have an argument named "${name}". Rename it.`)
    }
    if (!isSchema(schema)) {
      throw new TypeError(`The argument "${name}" of ${subject} must be a schema, such as Schema.String.`)
    }
    return parameterOf(name, schema)
  })
}

/** Throws unless typed words can be assigned to these parameters in just one way. */
export function checkTypeable(subject: string, parameters: ReadonlyArray<Parameter>): void {
  parameters.forEach(({ name, word, optional }, index) => {
    const before = parameters[index - 1]
    const at = `The argument "${name}" of ${subject}`
    if (word === undefined) {
      throw new TypeError(
        `${at} cannot be typed. Use a schema that decodes from a string, number, bigint, boolean or literal, or an array of one.`,
      )
    }
    if (before?.variadic) throw new TypeError(`${at} follows the array "${before.name}". Put the array last.`)
    if (before?.optional && !optional) {
      throw new TypeError(`${at} is required but follows the optional "${before.name}". Put optional ones last.`)
    }
  })
}

/** Assigns words to parameters from left to right. It reports the first problem, and extra words last. */
export function readArguments(
  parameters: ReadonlyArray<Parameter>,
  source: Pick<Scanner, "done" | "next" | "rest">,
  takesRest: boolean,
): Parsed {
  const values: Record<string, unknown> = {}
  let found = 0
  for (const parameter of parameters) {
    const { name, variadic, word } = parameter
    if (source.done && !parameter.optional) {
      const expected = parameters.filter(({ optional }) => !optional).length
      return { problem: { kind: "missing", argument: name, expected, found } }
    }
    const isRest = takesRest && word!.isText && !variadic && parameter === parameters.at(-1)
    const words: Array<string> = []
    const inputs: Array<unknown> = []
    while (!source.done && (variadic || words.length === 0)) {
      const typed = isRest ? source.rest() : source.next()
      if (typed === undefined) return { problem: { kind: "unclosed-quote", argument: name } }
      const reading = word!.read(typed)
      if ("problem" in reading) return reading
      found++
      words.push(typed)
      inputs.push(reading.value)
    }
    const decoded = parameter.decode(variadic && inputs.length > 0 ? inputs : inputs[0], words.join(" "))
    if ("problem" in decoded) return decoded
    if (decoded.value !== undefined) values[name] = decoded.value
  }
  if (source.done) return { values }
  for (; !source.done; found++) source.next()
  return { problem: { kind: "surplus", expected: parameters.length, found } }
}

/** Reads the arguments with a parser of the user's own. */
export function readWith(
  parse: (text: string) => object | undefined,
  parameters: ReadonlyArray<Parameter>,
  text: string,
): Parsed {
  const typed = new Scanner(text, undefined).rest()
  let inputs: object | undefined
  try {
    inputs = parse(typed)
  } catch (error) {
    const issue = issueIn(error)
    if (issue !== undefined) return { problem: invalid(parameters.map(({ name }) => name).join(", "), typed, issue) }
    return { problem: { kind: "refused", detail: error instanceof Error ? error.message : String(error) } }
  }
  if (inputs instanceof Promise) throw new TypeError("A command's parse option cannot be async. Wait in the handler.")
  const values: Record<string, unknown> = {}
  for (const parameter of parameters) {
    const decoded = parameter.decode((inputs as Record<string, unknown> | undefined)?.[parameter.name], typed)
    if ("problem" in decoded) return decoded
    if (decoded.value !== undefined) values[parameter.name] = decoded.value
  }
  return { values }
}

function parameterOf(name: string, schema: AnySchema): Parameter {
  const { run, ...input } = isEffectSchema(schema) ? effectInput(name, schema) : standardArgument(name, schema)
  return {
    name,
    ...input,
    decode: (given, value) => {
      const result = run(given)
      if (result.issues === undefined) return { value: result.value }
      const issue = result.issues[0] ?? { message: "" }
      if (!wantsInteger(issue)) return { problem: invalid(name, value, issue) }
      // A schema of integers may also refuse whole numbers beyond 2^53.
      const kind = [given].flat().every(Number.isInteger) ? "inexact-number" : "not-whole"
      return { problem: { kind, argument: name, value } }
    },
  }
}

function standardArgument(name: string, schema: StandardSchemaV1): ReturnType<typeof effectInput> {
  const input = standardInput(name, schema)
  return {
    ...input,
    run: (given) => {
      const result = validate(schema, given)
      return given === undefined && input.variadic && result.issues !== undefined ? validate(schema, []) : result
    },
  }
}

function invalid(argument: string, value: string, issue: StandardSchemaV1.Issue): WordProblem {
  return { kind: "invalid", argument, value, detail: messageForUsers(issue)?.split("\n")[0] ?? "" }
}
