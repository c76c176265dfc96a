import * as Context from "effect/Context"
import * as Layer from "effect/Layer"
import { command, CommandEnum, commandEnum, type CommandError, type CommandOf, commands, deepLink, on, Schema, variant } from "teletree"
import { expectTypeOf } from "vitest"

@commands()
class Command extends CommandEnum {
  @command("help") static Help = variant()
  @command("age") static Age = variant({ age: Schema.Int, note: Schema.optional(Schema.String) })
}
const Plain = commandEnum({ Start: "start", Tag: { args: { tags: Schema.Array(Schema.String) } } })

expectTypeOf<CommandOf<typeof Command>["_tag"]>().toEqualTypeOf<"Help" | "Age">()

on("message")
  .branch((t) => t.chain(Command.invalid).endpoint(({ commandError }) => expectTypeOf(commandError).toEqualTypeOf<CommandError>()))
  .chain(Command.parse)
  .branch((t) =>
    t.case(Command.Age).endpoint(({ command }) => {
      expectTypeOf(command.age).toEqualTypeOf<number>()
      expectTypeOf(command.note).toEqualTypeOf<string | undefined>()
    }),
  )
  // @ts-expect-error Help has no age
  .branch((t) => t.case(Command.Help).endpoint(({ command }) => command.age))
  .endpoint(({ command }) => {
    const result = Command.match(command, { Help: () => "text", Age: ({ age }) => age })
    expectTypeOf(result).toEqualTypeOf<string | number>()
    // @ts-expect-error Age is left out
    Command.match(command, { Help: () => 1 })
  })

on("message")
  .chain(Plain.parse)
  .branch((t) => t.case(Plain.Tag).endpoint(({ command }) => expectTypeOf(command.tags).toEqualTypeOf<ReadonlyArray<string>>()))
  // @ts-expect-error a variant of another enum
  .branch((t) => t.case(Command.Age).endpoint(() => {}))
  .endpoint(({ command }) => {
    expectTypeOf(command._tag).toEqualTypeOf<"Start" | "Tag">()
    expectTypeOf(Plain.match(command, { Start: () => 0, Tag: ({ tags }) => tags.length })).toEqualTypeOf<number>()
    // @ts-expect-error a command of another enum
    Command.match(command, { Help: () => 1, Age: () => 2 })
  })

// @ts-expect-error nothing has parsed a command
on("message").case(Command.Help)
// @ts-expect-error a button press has no message
on("callback_query").chain(Command.parse)
// @ts-expect-error the age is required
Command.Age()

class Users extends Context.Service<Users, { readonly count: number }>()("Users") {}
function* needsUsers() {
  return (yield* Users).count
}
// @ts-expect-error Users is not provided
void Command.repl(needsUsers)
// @ts-expect-error nor is it here
void Command.repl(needsUsers, { menu: true })
void Command.repl(needsUsers, { services: Layer.succeed(Users, { count: 1 }), menu: true })
void Command.repl(({ command }) => command._tag, { menu: true })
// @ts-expect-error a service is not provided to one arm
void Command.repl(({ command }) => Command.match(command, { Help: needsUsers, Age: () => 1 }))
void Plain.repl(({ command }) => expectTypeOf(command._tag).toEqualTypeOf<"Start" | "Tag">())

const Invite = deepLink("invite", { by: Schema.Int })
on("message")
  .chain(Invite)
  .endpoint(({ payload, me }) => {
    expectTypeOf(payload.by).toEqualTypeOf<number>()
    // @ts-expect-error by is a number
    Invite.url(me, { by: "1" })
  })
