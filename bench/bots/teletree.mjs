// 20 commands, then an echo. Default options; BOT_STORAGE and BOT_WEBHOOK_URL work as for any bot.
import { commandEnum, hasText, on, run } from "../../dist/index.js"

const names = Array.from({ length: 20 }, (_, n) => `c${n}`)
const Command = commandEnum(Object.fromEntries(names.map((name) => [name, `answers ${name}.`])))

const commands = (tree) =>
  names.reduce(
    (line, name) => line.branch((t) => t.case(Command[name]).endpoint(({ reply }) => reply(name))),
    tree.chain(Command.parse),
  )

await run(
  on("message")
    .branch(commands)
    .chain(hasText)
    .endpoint(({ text, reply }) => reply(text)),
)
