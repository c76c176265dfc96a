import { command, CommandEnum, commands, Schema, variant } from "teletree"

@commands({ description: "These commands are supported:" })
class Command extends CommandEnum {
  @command("display this text.") static Help = variant()
  @command("handle a username.") static Username = variant({ username: Schema.String })
  @command("handle a username and an age.")
  static UsernameAndAge = variant({ username: Schema.String, age: Schema.Int })
}

await Command.repl(({ command, reply }) =>
  Command.match(command, {
    Help: () => reply(Command.help()),
    Username: ({ username }) => reply(`Your username is @${username}.`),
    UsernameAndAge: ({ username, age }) => reply(`Your username is @${username} and age is ${age}.`),
  }),
)
