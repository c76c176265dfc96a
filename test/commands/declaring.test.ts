import { command, CommandEnum, commandEnum, commands, Schema, variant } from "teletree"
import { describe, expect, it } from "vitest"

describe("a class of commands", () => {
  @commands({ description: "Commands:", renameRule: "snake_case" })
  class Command extends CommandEnum {
    @command("greet", { aliases: ["hi"] }) static SayHello = variant({ name: Schema.String })
    static Bare = variant()
    static limit = 3
  }

  it("parses, matches and describes its variants", () => {
    expect(Command.help()).toBe("Commands:\n\n/say_hello, /hi — greet\n/bare")
    expect(Command.read("/hi Ann")).toStrictEqual({ _tag: "SayHello", name: "Ann" })
    expect(Command.match(Command.SayHello({ name: "Bo" }), { SayHello: ({ name }) => name, Bare: () => "" })).toBe("Bo")
  })

  it("inherits variants and settings", () => {
    @commands({ description: "Admin:" })
    class Admin extends Command {
      @command("ban") static BanUser = variant()
    }
    expect(Admin.help()).toBe("Admin:\n\n/say_hello, /hi — greet\n/bare\n/ban_user — ban")
    expect(Command.read("/ban_user")).toBeUndefined()
  })

  it("refuses to match a command of another enum", () => {
    const other: any = commandEnum({ Bare: {} }).Bare()
    expect(() => Command.match(other, { SayHello: () => 1, Bare: () => 2 })).toThrow("not a command of its own enum")
  })

  it("fails as it is defined if two names clash", () => {
    expect(() => {
      @commands()
      class Bad extends CommandEnum {
        @command("a") static One = variant()
        @command("b", { aliases: ["ONE"] }) static Two = variant()
      }
      return Bad
    }).toThrow("One and Two both answer to /ONE")
  })

  it("fails as it is defined if @command is misplaced", () => {
    expect(() => {
      class Bad extends CommandEnum {
        // @ts-expect-error not static
        @command("a") One = variant()
      }
      return Bad
    }).toThrow("`static One = variant()`")
  })
})

it.each<[any, any, string]>([
  [{}, {}, "at least one variant"],
  [{ help: "x" }, {}, "Call it Help"],
  [{ A: 1 }, {}, "Declare A with a description"],
  [{ A: { alias: "b" } }, {}, 'A has no option "alias"'],
  [{ A: { aliases: "b" } }, {}, "must be an array"],
  [{ A: { name: "/a" } }, {}, "without the prefix"],
  [{ "a b": {} }, {}, "cannot be typed as a command"],
  [{ A: { name: "a", renameRule: "identity" } }, {}, "both a name and a renameRule"],
  [{ A: { commandSeparator: "_" } }, {}, 'no option "commandSeparator"'],
  [{ A: {} }, { renameRule: "snake" }, "must be one of"],
  [{ A: {} }, { separator: "" }, "not empty"],
  [{ A: { parse: () => ({}) } }, {}, "needs arguments"],
  [{ A: { args: { n: Number } } }, {}, "must be a schema"],
  [{ A: { args: Schema.Struct({}) } }, {}, "schemas by name"],
  [{ A: { args: { _tag: Schema.String } } }, {}, 'named "_tag"'],
  [{ A: { args: { d: Schema.Date } } }, {}, '"d" of A cannot be typed'],
  [{ A: { args: { a: Schema.optional(Schema.Int), b: Schema.Int } } }, {}, "Put optional ones last"],
  [{ A: { args: { a: Schema.Array(Schema.Int), b: Schema.Int } } }, {}, "Put the array last"],
])("refuses bad declaration %#", (declared, options, message) => {
  expect(() => commandEnum(declared, options)).toThrow(message)
})
