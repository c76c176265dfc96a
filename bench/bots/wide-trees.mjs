// Trees with one branch for each of `size` commands or states.
import { commandEnum, dialogue, hasText, on, states } from "../../dist/index.js"

export const wideTrees = {
  commands(size) {
    const names = Array.from({ length: size }, (_, n) => `c${n}`)
    const Command = commandEnum(Object.fromEntries(names.map((name) => [name, `answers ${name}.`])))
    return names.reduce(
      (line, name) => line.branch((t) => t.case(Command[name]).endpoint(({ reply }) => reply(name))),
      on("message").chain(Command.parse),
    )
  },

  states(size) {
    const names = Array.from({ length: size }, (_, n) => `S${n}`)
    const State = states(Object.fromEntries(names.map((name) => [name, {}])))
    const Maze = dialogue("maze", State, { initial: State.S0() })
    return names.reduce(
      (line, name) =>
        line.branch((t) =>
          t.case(State[name]).endpoint(async ({ text, reply, dialogue }) => {
            await reply(name)
            await dialogue.update(State[text]())
          }),
        ),
      on("message").chain(hasText).chain(Maze.enter),
    )
  },
}
