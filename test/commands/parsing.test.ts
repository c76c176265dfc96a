import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as SchemaTransformation from "effect/SchemaTransformation"
import fc from "fast-check"
import { type CommandDeclaration, commandEnum, CommandError, type CommandsOptions, Schema } from "teletree"
import { describe, expect, it } from "vitest"

type Declared = Record<string, CommandDeclaration>

const { String: Text, Int } = Schema
const Byte = Int.check(Schema.isBetween({ minimum: 0, maximum: 255 }))
const pair = { args: { n: Byte, s: Text } }

/** The command, the problem with it, or `undefined`. */
function read(declared: Declared, text: string, options: CommandsOptions = {}, bot = "MyNameBot"): unknown {
  const result: unknown = commandEnum(declared, options).read(text, bot)
  return result instanceof CommandError ? result.problem : result
}

function twoDigits(text: string) {
  if (!/^\d\d$/.test(text)) throw new Error("Two digits, please.")
  return { n: Number(text) }
}

describe("teloxide's behaviour, without its quirks", () => {
  const start = (args: object = {}) => ({ _tag: "Start", ...args })
  const hello = start({ n: 10, s: "hello" })
  const num = { Num: { args: { n: Byte }, parse: twoDigits } }
  it.each<[string, Declared, CommandsOptions, string, unknown]>([
    ["a string takes all", { Start: { args: { s: Text } } }, {}, "/start arg1 arg2", start({ s: "arg1 arg2" })],
    ["a negative number", { Start: { args: { n: Int } } }, {}, "/start -50", start({ n: -50 })],
    ["a variant's prefix", { Start: { prefix: "/" }, Help: {} }, { prefix: "!" }, "/start", start()],
    ["the enum's prefix", { Start: { prefix: "/" }, Help: {} }, { prefix: "!" }, "!help", { _tag: "Help" }],
    ["the wrong prefix", { Start: { prefix: "/" }, Help: {} }, { prefix: "!" }, "/help", undefined],
    ["no prefix", { Start: {} }, { prefix: "" }, "START", start()],
    ["a mention", { Start: {} }, {}, "/start@MyNameBot", start()],
    ["two arguments", { Start: pair }, {}, "/start 10 hello", hello],
    ["a separator", { Start: pair }, { separator: "|" }, "/start 10|hello", hello],
    ["no arguments", { Start: { args: {} } }, {}, "/start", start()],
    ["both separators", { Start: pair }, { separator: "_", commandSeparator: "_" }, "/start_10_hello", hello],
    ["a command separator", { Start: { args: { n: Byte } } }, { commandSeparator: ":" }, "/start:10", start({ n: 10 })],
    ["a command separator left out", { Start: {} }, { commandSeparator: ":" }, "/start", start()],
    ["an own parser", num, {}, "/num 12", { _tag: "Num", n: 12 }],
    ["an own parser's refusal", num, {}, "/num 333", { kind: "refused", detail: "Two digits, please." }],
    ["a variant's rule", { GggGgg: { renameRule: "kebab-case" } }, {}, "/ggg-ggg", { _tag: "GggGgg" }],
    ["a name", { Foo: { name: "Bar" } }, {}, "/Bar", { _tag: "Foo" }],
    ["an alias", { Start: { args: { s: Text }, aliases: ["привет_мир"] } }, {}, "/привет_мир u", start({ s: "u" })],
    ["a hidden command", { Start: { hide: true, aliases: ["s"] } }, {}, "/start", start()],
    ["a hidden alias", { Start: { hideAliases: true, aliases: ["s"] } }, {}, "/s", start()],
    ["another bot", { Start: {} }, {}, "/start@SomeOtherBot", undefined],
    ["a required mention left out", { Start: {} }, { requireMention: true }, "/start", undefined],
    ["a required mention", { Start: {} }, { requireMention: true }, "/start@MyNameBot", start()],
    ["text after a command without arguments", { Start: {} }, {}, "/start junk", start()],
    ["a name that ends a sentence", { Start: {} }, {}, "/start.", start()],
    ["a comma after the name", { Start: pair }, {}, "/start, 10 hello", hello],
    ["marks after the mention", { Start: {} }, {}, "/start@MyNameBot？！", start()],
    ["marks after another bot's name", { Start: {} }, {}, "/start@OtherBot!", undefined],
    ["a name with a mark of its own", { Start: { name: "go!" }, Go: {} }, {}, "/go!", start()],
    ["a file name", { Start: {} }, {}, "/start.sh", undefined],
    ["any case of the name", { Start: {} }, {}, "/Start", start()],
    ["any case of the mention", { Start: {} }, {}, "/start@mynamebot", start()],
    ["an unknown command", { Start: {} }, {}, "/nope@Other", undefined],
    ["a missing string", { Start: { args: { s: Text } } }, {}, "/start", missing("s", 1, 0)],
    ["a missing number", { Start: { args: { n: Int } } }, {}, "/start", missing("n", 1, 0)],
    ["too few", { Start: pair }, {}, "/start 10", missing("s", 2, 1)],
    ["none of two", { Start: pair }, {}, "/start", missing("n", 2, 0)],
    ["the rest", { Start: pair }, {}, "/start 10 a b", start({ n: 10, s: "a b" })],
    ["too many", { Start: pair }, { takesRest: false }, "/start 10 a b", { kind: "surplus", expected: 2, found: 3 }],
    ["a failed check first", { Start: pair }, { takesRest: false }, "/start 300 a b", problem("invalid")],
    ["two spaces", { Start: pair }, {}, "/start  10  hello", hello],
    ["a newline after the name", { Start: { args: { s: Text } } }, {}, "/start\ntext", start({ s: "text" })],
  ])("reads %s", (_, declared, options, text, expected) => {
    expect(read(declared, text, options)).toEqual(expected)
  })

  it.each<[string, unknown]>([
    ["/show@my_bot", { _tag: "Show" }],
    ["/show_12@my_bot", { _tag: "Show", id: 12 }],
    ["/show@my_bot_12", { _tag: "Show", id: 12 }],
    ["/show_all", { _tag: "ShowAll" }],
    ["/show_all_3", { _tag: "ShowAll", id: 3 }],
    ["/show_12@other_bot", undefined],
    ["/show@my_bot_2_bot", undefined],
  ])("tells the separator _ from the one in a name or a mention: %s", (text, expected) => {
    const args = { id: Schema.optional(Int) }
    const options = { commandSeparator: "_", renameRule: "snake_case" } as const
    expect(read({ Show: { args }, ShowAll: { args } }, text, options, "my_bot")).toEqual(expected)
  })

  it.each([
    ["lowercase", "helloworld"],
    ["UPPERCASE", "HELLOWORLD"],
    ["PascalCase", "HelloWorld"],
    ["camelCase", "helloWorld"],
    ["snake_case", "hello_world"],
    ["SCREAMING_SNAKE_CASE", "HELLO_WORLD"],
    ["kebab-case", "hello-world"],
    ["SCREAMING-KEBAB-CASE", "HELLO-WORLD"],
    ["identity", "HelloWorld"],
  ] as const)("renames by %s", (renameRule, name) => {
    const Command = commandEnum({ HelloWorld: {} }, { renameRule })
    expect(Command.help()).toBe(`/${name}`)
    expect(Command.read(`/${name}`)).toEqual(Command.HelloWorld())
  })

  it.each<[Declared, CommandsOptions, string]>([
    [{ Start: { prefix: "!", description: "desc" }, Help: {} }, {}, "!start — desc\n/help"],
    [{ Start: { prefix: "/" }, Help: {} }, { prefix: "!", description: "Bot" }, "Bot\n\n/start\n!help"],
    [{ Help: { aliases: ["h", "помощь"], description: "Help command" } }, {}, "/help, /h, /помощь — Help command"],
    [{ Help: { aliases: ["h"], hideAliases: true, description: "Help." } }, {}, "/help — Help."],
    [{ Start: { hide: true }, Help: "off" }, {}, "/help — off"],
  ])("writes the help of %j", (declared, options, help) => {
    expect(commandEnum(declared, options).help()).toBe(help)
  })

  it("adds a username to every name in the help", () => {
    expect(commandEnum({ Help: { aliases: ["h"] } }).help({ username: "ABot" })).toBe("/help@ABot, /h@ABot")
  })
})

function missing(argument: string, expected: number, found: number) {
  return { kind: "missing", argument, expected, found }
}

function problem(kind: string) {
  return expect.objectContaining({ kind })
}

describe("text as phones type it", () => {
  const declared = {
    Tag: { args: { label: Text, n: Int } },
    Info: { args: { text: Text }, aliases: ["οδός", "café"] },
  }

  it.each([
    ['"red box" 2', "red box"],
    ["“red box” 2", "red box"],
    ["„red box“ 2", "red box"],
    ["«red box» 2", "red box"],
    ["»red box« 2", "red box"],
    ["「red box」\u30002", "red box"],
    ['“red box" 2', "red box"],
    ["‘don’t go’ 2", "don’t go"],
    ["'red box' 2", "red box"],
    ['«say "hi" now» 2', 'say "hi" now'],
    ['"" 2', ""],
    ["don't 2", "don't"],
    ["’tis 2", "’tis"],
    ['5" 2', '5"'],
    ["red\u00a02", "red"],
    ["\u200fred\u200f \u200e2", "red"],
    ['"a\nb"\n2', "a\nb"],
  ])("reads /tag %j", (rest, label) => {
    expect(read(declared, `/tag ${rest}`)).toEqual({ _tag: "Tag", label, n: 2 })
  })

  it.each(['"red 2', "«red 2", '"red"box 2'])("refuses the unclosed quote in %s", (rest) => {
    expect(read(declared, `/tag ${rest}`)).toEqual({ kind: "unclosed-quote", argument: "label" })
  })

  it.each(["/INFO ", "/İnfo ", "/ınfo\t", "/info\u00a0", "\u200f/info\u200f ", " /info\r\n", "/ΟΔΌΣ ", "/cafe\u0301 "])(
    "finds the name in %j and keeps the rest verbatim",
    (head) => {
      const text = "\"Topic  one\n\n  two's"
      expect(read(declared, head + text)).toEqual({ _tag: "Info", text })
    },
  )

  it.each(["", "/", "info", "/information", "/info@", "see /info", "/constructor", "/__proto__", "/info@MyNameBot2"])(
    "does not take %j for a command",
    (text) => expect(read(declared, text)).toBeUndefined(),
  )

  it("trims around a separator, which quotes protect", () => {
    const args = { a: Text, b: Text, c: Text }
    expect(read({ X: { args, separator: "|" } }, '/x "a|b" |  | c | d')).toEqual({
      _tag: "X",
      a: "a|b",
      b: "",
      c: "c | d",
    })
  })

  it("gives a command or a typed error for any arguments", () => {
    const Command = commandEnum({ X: { args: { a: Text, b: Schema.Number, c: Schema.Array(Schema.Boolean) } } })
    const unit = fc.constantFrom(...Array.from("\"'«»“” \n\u00a0\u200f1.,-a😀"), "yes")
    fc.assert(
      fc.property(fc.string({ unit }), (rest) => {
        expect(["X", "CommandError"]).toContain(Command.read(`/x ${rest}`)?._tag)
      }),
      { seed: 1, numRuns: 1000 },
    )
  })
})

describe("arguments", () => {
  const one = (schema: any, rest: string) => read({ X: { args: { v: schema } } }, `/x ${rest}`)
  const Size = Schema.Literals(["Small", "large", 3])
  const withDefault = Int.pipe(Schema.withDecodingDefaultKey(Effect.succeed(7)))
  const AllOrSome = Schema.Union([Schema.Literal("all"), Schema.FiniteFromString])
  const Maybe = Schema.OptionFromOptional(Schema.NumberFromString)
  const fromText = <S extends Schema.Top>(to: S, decode: (text: string) => S["Encoded"]) =>
    Text.pipe(Schema.decodeTo(to, SchemaTransformation.transform({ decode, encode: String })))
  const Minutes = fromText(Int, (text) => Number(text.slice(0, -3)) * 60 + Number(text.slice(-2)))

  it.each<[string, unknown, unknown]>([
    ["٤٢", Int, 42],
    ["４２", Int, 42],
    ["−५", Int, -5],
    ["1\u202f234", Int, 1234],
    ['"1 234"', Int, 1234],
    ["1,5", Schema.Number, 1.5],
    ["0.1", Schema.Finite, 0.1],
    ["0", Schema.Finite, 0],
    ["۱۲", Schema.FiniteFromString, 12],
    ["9007199254740993", Schema.BigInt, 9007199254740993n],
    ["٩", Schema.BigIntFromString, 9n],
    ["YES", Schema.Boolean, true],
    ["off", Schema.Boolean, false],
    ["small", Size, "Small"],
    ["٣", Size, 3],
    ["b", Schema.Enum({ A: "a", B: "b" }), "b"],
    ["all", Schema.Union([Int, Schema.Literal("all")]), "all"],
    ["4", Schema.Union([Int, Schema.Literal("all")]), 4],
    ["4", Schema.Union([Int, Text]), 4],
    ["3.14", Schema.Union([Int, Text]), "3.14"],
    ["2 300 a", Schema.Array(Schema.Union([Byte, Text])), [2, "300", "a"]],
    ["9007199254740992", Schema.Union([Int, Schema.BigInt]), 9007199254740992n],
    ["0", Schema.Union([Int.check(Schema.isGreaterThan(0)), Schema.Boolean]), false],
    ["٣", AllOrSome, 3],
    ["ALL", AllOrSome, "all"],
    ["٣", Maybe, Option.some(3)],
    ["٣", Schema.NumberFromString.pipe(Schema.withDecodingDefaultKey(Effect.succeed("7"))), 3],
    ["٣ 1,5", Schema.Array(Schema.FiniteFromString), [3, 1.5]],
    ["ann", Schema.Union([Schema.FiniteFromString, Text]), "ann"],
    ["1:30", Minutes, 90],
    ["1.30", Minutes, 90],
    ["1,2,3", fromText(Schema.Array(Schema.FiniteFromString), (text) => text.split(",")), [1, 2, 3]],
    ["٣", Text, "٣"],
    ["", Schema.optional(Int), undefined],
    ["", Schema.optionalKey(Text), undefined],
    ["", Schema.UndefinedOr(Int), undefined],
    ["", withDefault, 7],
    ["8", withDefault, 8],
    ["", Schema.Array(Int), []],
    ["1 2\n3", Schema.Array(Int), [1, 2, 3]],
    ['a "b c"', Schema.NonEmptyArray(Text), ["a", "b c"]],
    ["2030-01-02", Schema.DateFromString, new Date("2030-01-02")],
  ])("reads %j (%#)", (rest, schema, v) => {
    expect(one(schema, rest)).toEqual({ _tag: "X", v })
  })

  it.each<[string, unknown, string]>([
    ["12abc", Int, "not-a-number"],
    ["0x10", Int, "not-a-number"],
    ["1e3", Schema.Number, "not-a-number"],
    ["NaN", Schema.Number, "not-a-number"],
    ["1.5", Int, "not-whole"],
    ["1.5", Schema.BigInt, "not-whole"],
    ["1 2.5", Schema.Array(Int), "not-whole"],
    ["1,234", Int, "ambiguous-number"],
    ["1,234", Schema.Number, "ambiguous-number"],
    ["9007199254740993", Schema.Number, "inexact-number"],
    ["9007199254740993", Schema.NumberFromString, "inexact-number"],
    ["9007199254740993", AllOrSome, "inexact-number"],
    ["9007199254740993", Maybe, "inexact-number"],
    ["9007199254740993", Schema.Union([Schema.FiniteFromString, Text]), "inexact-number"],
    ["0x10", AllOrSome, "not-a-number"],
    ["abc", Maybe, "not-a-number"],
    ["1.5", Schema.Union([Int, Schema.Literal("all")]), "not-whole"],
    ["9007199254740994", Int, "inexact-number"],
    ["1.00000000000000001", Int, "inexact-number"],
    ["0.1234567890123456789", Schema.Number, "inexact-number"],
    ["9".repeat(400), Schema.Number, "inexact-number"],
    [`0.${"0".repeat(400)}1`, Schema.Number, "inexact-number"],
    ["1 000", Int, "surplus"],
    ["maybe", Schema.Boolean, "not-a-choice"],
    ["huge", Size, "not-a-choice"],
    ["", Schema.NonEmptyArray(Text), "missing"],
  ])("refuses case %#", (rest, schema, kind) => {
    expect(one(schema, rest)).toEqual(problem(kind))
  })

  it("explains a problem, shortens what was typed and shows the usage", () => {
    const args = { n: Byte, size: Size, on: Schema.optional(Schema.Boolean), tags: Schema.Array(Text) }
    const Command = commandEnum({ X: { args } })
    const usage = "Usage: /x <n> <size: Small|large|3> [on: yes|no] [tags...]"
    expect(Command.read(`/x ${"😀".repeat(2000)}`)).toMatchObject({
      variant: "X",
      message: `The n must be a number, not "${"😀".repeat(40)}…".\n${usage}`,
    })
    expect(Command.read("/x 300")).toMatchObject({
      message: `"300" is not a valid n: Expected a value between 0 and 255\n${usage}`,
    })
  })
})
