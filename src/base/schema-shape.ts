import type { StandardSchemaV1 } from "@standard-schema/spec"

// The standard offers no way to ask a schema what it takes, and a typed word has to become that before the schema runs.
// So the three common libraries are read through their own descriptions. Whatever is not known here is `unknown`.

/** One alternative of what a schema takes. `coerced` marks a schema that would make a value even of `undefined`. */
export type Member =
  | { readonly kind: "string" | "number" | "bigint" | "boolean" | "unknown" | "untypeable" | "coerced" | "optional" }
  | { readonly kind: "literal"; readonly value: string | number | bigint | boolean }
  | { readonly kind: "list"; readonly items: ReadonlyArray<Member> }

export function membersOf(schema: StandardSchemaV1): ReadonlyArray<Member> {
  const { vendor } = schema["~standard"]
  if (vendor === "zod") return ofZod(schema as ZodNode)
  if (vendor === "valibot") return ofValibot(schema as unknown as ValibotNode)
  return vendor === "arktype" ? ofArkType((schema as { in?: { json?: ArkNode } }).in?.json ?? {}) : unknown
}

interface ZodNode {
  readonly _def?: Zod3Definition
  readonly _zod?: {
    readonly values?: ReadonlySet<unknown>
    readonly innerType?: ZodNode
    readonly def: Partial<Record<"innerType" | "in" | "element" | "rest", ZodNode>> & {
      readonly type: string
      readonly coerce?: boolean
      readonly options?: ReadonlyArray<ZodNode>
      readonly items?: ReadonlyArray<ZodNode>
    }
  }
}

/** `parents` ends the walk through a schema that contains itself. */
function ofZod(node: ZodNode, parents: ReadonlyArray<ZodNode> = []): ReadonlyArray<Member> {
  if (parents.includes(node)) return untypeable
  const of = (child: ZodNode): ReadonlyArray<Member> => ofZod(child, [...parents, node])
  const { _zod, _def } = node
  if (_zod === undefined) return _def === undefined ? unknown : ofZod3(_def)
  const { type, coerce, innerType, options, element, items, rest, in: input } = _zod.def
  const inner = innerType ?? input ?? _zod.innerType
  if (inner !== undefined) return [...of(inner), ...(optionalTypes.has(type) ? optional : [])]
  if (options !== undefined) return options.flatMap(of)
  if (element !== undefined) return list([], of(element))
  if (items !== undefined) return list(items.map(of), rest && of(rest))
  if (_zod.values !== undefined) return [..._zod.values].flatMap(literal)
  return coerce ? coerced(type) : named(type === "template_literal" ? "string" : type)
}

interface Zod3Definition extends Partial<Record<"innerType" | "in" | "schema" | "type" | "rest", ZodNode>> {
  readonly typeName?: string
  readonly coerce?: boolean
  readonly effect?: { readonly type: string }
  readonly options?: ReadonlyArray<ZodNode>
  readonly items?: ReadonlyArray<ZodNode>
  readonly value?: unknown
  readonly values?: Readonly<Record<string, unknown>>
}

function ofZod3(definition: Zod3Definition): ReadonlyArray<Member> {
  const { typeName = "", innerType, in: input, schema, type: wrapped, options, items, rest, values } = definition
  const of = (child: ZodNode): ReadonlyArray<Member> => ofZod(child)
  const type = typeName.replace(/^Zod/, "").toLowerCase()
  if (definition.effect?.type === "preprocess") return unknown
  if (type === "array") return list([], of(wrapped!))
  const inner = innerType ?? input ?? schema ?? wrapped
  if (inner !== undefined) return [...of(inner), ...(optionalTypes.has(type) ? optional : [])]
  if (options !== undefined) return options.flatMap(of)
  if (items !== undefined) return list(items.map(of), rest && of(rest))
  if (type === "literal") return literal(definition.value)
  if (values === undefined) return definition.coerce ? coerced(type) : named(type)
  // A TypeScript enum of numbers also maps each number back to its name.
  return Object.values(values).flatMap((value) =>
    type === "nativeenum" && typeof values[value as string] === "number" ? [] : literal(value),
  )
}

function coerced(type: string): ReadonlyArray<Member> {
  return [...named(type === "date" ? "string" : type), { kind: "coerced" }]
}

interface ValibotNode {
  readonly type: string
  readonly wrapped?: ValibotNode
  readonly item?: ValibotNode
  readonly items?: ReadonlyArray<ValibotNode>
  readonly rest?: ValibotNode
  readonly literal?: unknown
  readonly options?: ReadonlyArray<unknown>
}

function ofValibot(node: ValibotNode): ReadonlyArray<Member> {
  const { type, wrapped, item, items, rest, options = [] } = node
  if (wrapped !== undefined) return ofValibot(wrapped)
  if (type === "union") return (options as ReadonlyArray<ValibotNode>).flatMap(ofValibot)
  if (type === "array") return list([], ofValibot(item!))
  if (items !== undefined) return list(items.map(ofValibot), rest && ofValibot(rest))
  if (type === "picklist" || type === "enum") return options.flatMap(literal)
  return type === "literal" ? literal(node.literal) : type === "null" || type === "undefined" ? [] : named(type)
}

type ArkNode =
  | string
  | Array<ArkNode>
  | {
      readonly domain?: ArkNode
      readonly unit?: unknown
      readonly proto?: unknown
      readonly sequence?: ArkNode | ArkTuple
    }

interface ArkTuple {
  readonly prefix?: ReadonlyArray<ArkNode>
  readonly variadic?: ArkNode
}

function ofArkType(node: ArkNode): ReadonlyArray<Member> {
  if (typeof node === "string") return named(node.toLowerCase())
  if (Array.isArray(node)) {
    // Its boolean is the union of the two literals.
    const others = node.filter((branch) => typeof (branch as { unit?: unknown }).unit !== "boolean")
    return (others.length === node.length - 2 ? [...others, "boolean"] : node).flatMap(ofArkType)
  }
  const { domain, unit, proto, sequence } = node
  if (sequence !== undefined) return ofArkSequence(sequence)
  if (proto !== undefined) return named("object")
  if (unit === undefined) return domain === undefined ? unknown : ofArkType(domain)
  if (typeof unit !== "string") return literal(unit)
  // What JSON lacks is written as a string, and a string that could be taken for that is quoted.
  if (/^-?\d+n$/.test(unit)) return literal(BigInt(unit.slice(0, -1)))
  return unit === "undefined" ? [] : literal(unit.replace(/^"(.*)"$/s, "$1"))
}

function ofArkSequence(sequence: ArkNode | ArkTuple): ReadonlyArray<Member> {
  const has = (key: string): boolean => key in Object(sequence)
  if (["optionals", "defaultables", "postfix"].some(has)) return untypeable
  if (!has("prefix")) return list([], ofArkType(sequence as ArkNode))
  const { prefix = [], variadic } = sequence as ArkTuple
  return list(prefix.map(ofArkType), variadic === undefined ? undefined : ofArkType(variadic))
}

/** Every word of a list is read in one way, so a tuple is a list only if it has a `rest` that its `first` items are like. */
function list(
  first: ReadonlyArray<ReadonlyArray<Member>>,
  rest: ReadonlyArray<Member> | undefined,
): ReadonlyArray<Member> {
  const shapeOf = (members: ReadonlyArray<Member>): string =>
    members.map((member) => (member.kind === "literal" ? `=${member.value}` : member.kind)).join()
  const isList = rest && first.every((item) => shapeOf(item) === shapeOf(rest))
  return isList ? [{ kind: "list", items: rest }] : untypeable
}

function named(type: string): ReadonlyArray<Member> {
  if (type === "string" || type === "number" || type === "bigint" || type === "boolean") return [{ kind: type }]
  return /object|tuple|^(?:date|map|set|record|variant|symbol)$/.test(type) ? untypeable : unknown
}

function literal(value: unknown): ReadonlyArray<Member> {
  return value === undefined || value === null ? [] : [{ kind: "literal", value: value as string }]
}

const unknown: ReadonlyArray<Member> = [{ kind: "unknown" }]
const untypeable: ReadonlyArray<Member> = [{ kind: "untypeable" }]
const optional: ReadonlyArray<Member> = [{ kind: "optional" }]
const optionalTypes = new Set(["optional", "default", "prefault", "catch"])
