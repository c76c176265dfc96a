import * as Schema from "effect/Schema"
import { command, CommandEnum, commands, variant } from "../../src/commands/index.ts"

@commands({ description: "Commands:", prefix: "!" })
class Command extends CommandEnum {
  @command("add one") static Add = variant({ n: Schema.Int })
}

process.stdout.write(JSON.stringify([Command.help(), Command.read("!add 2")]))
