import { commandEnum, Schema } from "teletree"

const Command = commandEnum({ Double: { description: "double a number", args: { n: Schema.Int } } })

await Command.repl(({ command, reply }) => reply(String(command.n * 2)), { menu: true })
