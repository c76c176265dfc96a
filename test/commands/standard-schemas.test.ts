import { type } from "arktype"
import { commandEnum, CommandError, deepLink, matches, on, Schema } from "teletree"
import { testBot } from "teletree/testing"
import * as v from "valibot"
import { describe, expect, it } from "vitest"
import { z } from "zod"
import * as mini from "zod/mini"
import * as z3 from "zod/v3"

const parse = (schema: any, text: string): any => commandEnum({ Go: { args: { a: schema } } }).read(`/go ${text}`)

/** The argument's value, or the kind of its problem after a `!`. */
function read(schema: unknown, text: string): unknown {
  const result = parse(schema, text)
  return result instanceof CommandError ? `!${result.problem.kind}` : result.a
}

/** The same schema, from a library that tells nothing about itself. */
const opaque = (schema: any) => ({
  "~standard": { version: 1, vendor: "other", validate: schema["~standard"].validate },
})

const zod = {
  text: z.string(),
  number: z.number(),
  int: z.int(),
  big: z.bigint(),
  flag: z.boolean(),
  size: z.enum(["L", "s"]),
  either: z.union([z.int(), z.literal("all")]),
  maybe: z.number().optional(),
  list: z.array(z.number()),
  some: z.array(z.string()).min(2),
  parsed: z.string().transform(Number),
  code: z.string().regex(/^[a-z]+\d$/),
  checked: z.string().refine(() => false),
  nonEmpty: z.tuple([z.number()], z.number()),
}
const libraries: Array<[string, Record<keyof typeof zod, any>]> = [
  ["zod", zod],

  [
    "valibot",
    {
      text: v.string(),
      number: v.number(),
      int: v.pipe(v.number(), v.integer()),
      big: v.bigint(),
      flag: v.boolean(),
      size: v.picklist(["L", "s"]),
      either: v.union([v.pipe(v.number(), v.integer()), v.literal("all")]),
      maybe: v.optional(v.number()),
      list: v.array(v.number()),
      some: v.pipe(v.array(v.string()), v.minLength(2)),
      parsed: v.pipe(v.string(), v.transform(Number)),
      code: v.pipe(v.string(), v.regex(/^[a-z]+\d$/)),
      checked: v.pipe(
        v.string(),
        v.check(() => false),
      ),
      nonEmpty: v.tupleWithRest([v.number()], v.number()),
    },
  ],
  [
    "ArkType",
    {
      text: type("string"),
      number: type("number"),
      int: type("number.integer"),
      big: type("bigint"),
      flag: type("boolean"),
      size: type("'L' | 's'"),
      either: type("number.integer | 'all'"),
      maybe: type("number | undefined"),
      list: type("number[]"),
      some: type("string[] >= 2"),
      parsed: type("string.numeric.parse"),
      code: type(/^[a-z]+\d$/),
      checked: type("string").narrow(() => false),
      nonEmpty: type(["number", "...", "number[]"]),
    },
  ],
  [
    "zod 3",
    {
      text: z3.string(),
      number: z3.coerce.number(),
      int: z3.number().int(),
      big: z3.bigint(),
      flag: z3.coerce.boolean(),
      size: z3.enum(["L", "s"]),
      either: z3.union([z3.number().int(), z3.literal("all")]),
      maybe: z3.number().optional(),
      list: z3.array(z3.number()),
      some: z3.array(z3.string()).min(2),
      parsed: z3.string().transform(Number),
      code: z3.string().regex(/^[a-z]+\d$/),
      checked: z3.string().refine(() => false),
      nonEmpty: z3.tuple([z3.number()]).rest(z3.number()),
    },
  ],
]

describe.each(libraries)("%s", (_, schemas) => {
  it.each<[keyof typeof zod, string, unknown]>([
    ["text", "007", "007"],
    ["text", "1,5  and more", "1,5  and more"],
    ["text", "", "!missing"],
    ["number", "007", 7],
    ["number", "1.234,5", 1234.5],
    ["number", "٤٢", 42],
    ["number", "1,234", "!ambiguous-number"],
    ["number", "0x10", "!not-a-number"],
    ["number", "9007199254740993", "!inexact-number"],
    ["number", "1 2", "!surplus"],
    ["int", "1,5", "!not-whole"],
    ["big", "9007199254740993", 9007199254740993n],
    ["flag", "Yes", true],
    ["flag", "0", false],
    ["size", "l", "L"],
    ["size", "m", "!not-a-choice"],
    ["either", "ALL", "all"],
    ["either", "３", 3],
    ["maybe", "", undefined],
    ["maybe", "2,5", 2.5],
    ["list", "1 2,5", [1, 2.5]],
    ["list", "", []],
    ["some", "007 8", ["007", "8"]],
    ["some", "", "!missing"],
    ["some", "a", "!invalid"],
    ["nonEmpty", "1 2,5", [1, 2.5]],
    ["nonEmpty", "", "!missing"],
    ["parsed", "2,5", 2.5],
    ["parsed", "1.000", "!ambiguous-number"],
    ["text", "1.000", "1.000"],
  ])("reads %s from %j", (name, text, expected) => expect(read(schemas[name], text)).toEqual(expected))

  it("lists the choices in the usage", () => expect(parse(schemas.size, "").usage).toBe("/go <a: L|s>"))

  it.each(["code", "checked"] as const)("keeps the library's words about %s from the user", (name) => {
    expect(parse(schemas[name], "?").message).toBe('"?" is not a valid a.\nUsage: /go <a>')
  })

  it("makes and reads a deep link, beside a field of Effect's", () => {
    const link: any = deepLink("go", {
      code: schemas.text,
      id: schemas.int,
      n: Schema.FiniteFromString,
      at: schemas.maybe,
    })
    const values = { code: "007", id: -5, n: 2 }
    expect(link.encode(values)).toBe("go-007-_2d5-2")
    expect(link.decode("go-007-_2d5-2")).toStrictEqual(values)
    expect(link.decode("go-007-x-2")).toBeUndefined()
    expect(() => link.encode({ ...values, id: 1.5 })).toThrow(/does not fit.*\(at id\)/)
  })

  it("reads the groups of a pattern", async () => {
    const seen: unknown[] = []
    const filter = matches(/^(?<code>\S+) (?<id>\S+)(?: (?<at>\S+))?$/, {
      code: schemas.text,
      id: schemas.int,
      at: schemas.maybe,
    })
    const bot = await testBot(
      on("message")
        .chain(filter)
        .endpoint(({ groups }) => seen.push(groups)),
    )
    const ann = bot.user("Ann")
    for (const text of ["007 007", "a 1.5", "a b", "a ٤ 2,5"]) await ann.send(text)
    expect(seen).toStrictEqual([
      { code: "007", id: 7 },
      { code: "a", id: 4, at: 2.5 },
    ])
  })
})

it.each<[string, unknown, string, unknown]>([
  ["a default", z.int().default(3), "", 3],
  ["a list's default", v.optional(v.array(v.number()), [1]), "", [1]],
  ["a coerced number", z.coerce.number(), "1.000", "!ambiguous-number"],
  ["a coerced string", z.coerce.string(), "", "!missing"],
  ["a coerced boolean", z.coerce.boolean(), "no", false],
  ["a coerced date", z.coerce.date(), "2031-05-06", new Date("2031-05-06")],
  ["a union with text", z.union([z.string(), z.int()]), "12", 12],
  ["a union with text", z.union([z.string(), z.int()]), "1.5", "1.5"],
  ["a transform", z.string().transform((text) => text.length), "007", 3],
  ["a preprocessed number", z.preprocess(Number, z.number()), "", "!missing"],
  ["a preprocessed number", z.preprocess(Number, z.number()), "2,5", 2.5],
  ["zod 3's enum of numbers", z3.nativeEnum({ 1: "One", One: 1 }), "01", 1],
  ["zod 3's default", z3.number().brand("n").default(3), "", 3],
  ["anything", z.unknown(), "007", "007"],
  ["zod/mini", mini.optional(mini.number()), "2,5", 2.5],
  ["another library's text", opaque(zod.text), "007", "007"],
  ["another library's number", opaque(zod.number), "2,5", 2.5],
  ["another library's number", opaque(zod.number), "1,234", "!ambiguous-number"],
  ["another library's number", opaque(z.number().min(5)), "2", "!invalid"],
  ["another library's pattern", opaque(zod.code), "1,234", "!invalid"],
  ["another library's bigint", opaque(zod.big), "12", 12n],
  ["another library's boolean", opaque(zod.flag), "off", false],
  ["another library's list", opaque(zod.list), "1 2,5", [1, 2.5]],
])("reads %s", (_, schema, text, expected) => expect(read(schema, text)).toEqual(expected))

it.each<[unknown, string, string]>([
  [z.number().min(18), "3", "Expected at least 18"],
  [z.string().max(2), "abc", "Expected at most 2 characters"],
  [z.string().length(2), "abc", "Expected exactly 2 characters"],
  [z.coerce.date().min(new Date(0)), "1960-01-01", ""],
  [z3.coerce.date().min(new Date(0)), "1960-01-01", ""],
  [z.string().refine(() => false, "Invalid input: use digits."), "abc", "Invalid input: use digits."],

  [z.email(), "abc", "Invalid email address"],
  [z.string().regex(/^\d+$/, "Digits only, as in /go 12."), "abc", "Digits only, as in /go 12."],
  [z.string().regex(/^\d+$/, { error: ({ pattern }: any) => `Muster ${pattern}` }), "abc", ""],
  [v.pipe(v.number(), v.maxValue(9)), "10", "Expected at most 9"],
  [v.pipe(v.string(), v.minLength(5)), "abc", "Expected a length of at least 5"],
  [type("number > 0"), "0", "must be positive"],
  [Schema.String.check(Schema.isPattern(/^\d+$/)), "abc", ""],
  [Schema.String.check(Schema.isPattern(/^\d+$/, { message: "Digits only." })), "abc", "Digits only."],
  [Schema.String.check(Schema.makeFilter(() => false)), "abc", ""],
  [Schema.TemplateLiteral(["a", Schema.Int]), "b", ""],
])("gives the user a plain reason or none: %#", (schema, text, detail) => {
  expect(parse(schema, text).problem).toMatchObject({ kind: "invalid", detail })
})

it.each<[string, (text: string) => unknown]>([
  ["zod", (text) => zod.code.parse(text)],
  ["valibot", (text) => v.parse(libraries[1]![1].code, text)],
  ["ArkType", (text) => libraries[2]![1].code.assert(text)],
  ["Effect", Schema.decodeUnknownSync(Schema.String.check(Schema.isPattern(/^\d+$/)))],
])("hides a pattern in what %s throws inside an own parser", (_, check) => {
  const Command = commandEnum({ Go: { args: { a: z.string() }, parse: (text: string) => ({ a: check(text) }) } })
  expect(Command.read("/go ?")).toMatchObject({ message: '"?" is not a valid a.\nUsage: /go <a>' })
})

it("refuses schemas that wait, or whose values cannot be typed", () => {
  expect(() =>
    parse(
      v.pipeAsync(
        v.string(),
        v.checkAsync(async () => true),
      ),
      "a",
    ),
  ).toThrow(/async/)
  expect(() =>
    parse(
      z.string().refine(async () => true),
      "a",
    ),
  ).toThrow(/async/)
  for (const schema of [
    z.object({}),
    z.date(),
    z.json(),
    z3.date(),
    v.object({}),
    type({ a: "string" }),
    type("Date"),
  ]) {
    expect(() => parse(schema, "a")).toThrow(/cannot be typed/)
  }
})

it("refuses a tuple that is more than a list, as it does Effect's", () => {
  const pairs = [
    Schema.Tuple([Schema.String, Schema.Int]),
    z.tuple([z.string(), z.int()]),
    v.tuple([v.string(), v.number()]),
    type(["string", "number"]),
  ]
  const mixed = [z.tuple([z.string()], z.int()), type(["string", "...", "number[]"])]
  for (const schema of [...pairs, ...mixed]) expect(() => parse(schema, "a 1")).toThrow(/cannot be typed/)
})

it("puts a date in a deep link, and refuses a null that would come back missing", () => {
  const link = deepLink("go", { at: z.coerce.date(), note: z.string().nullish() })
  const at = new Date("2031-05-06T07:08:09.010Z")
  expect(link.decode(link.encode({ at }))).toEqual({ at })
  expect(() => link.encode({ at, note: null })).toThrow("would not be read back")
})
