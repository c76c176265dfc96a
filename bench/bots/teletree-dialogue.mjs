import { dialogue, hasText, on, run, Schema, states } from "../../dist/index.js"

const State = states({
  Start: {},
  Name: {},
  Age: { name: Schema.String },
  Place: { name: Schema.String, age: Schema.Int },
})
const Signup = dialogue("signup", State, { initial: State.Start() })

await run(
  on("message")
    .chain(hasText)
    .chain(Signup.enter)
    .branch((t) =>
      t.case(State.Start).endpoint(async ({ reply, dialogue }) => {
        await reply("Name?")
        await dialogue.update(State.Name())
      }),
    )
    .branch((t) =>
      t.case(State.Name).endpoint(async ({ text, reply, dialogue }) => {
        await reply("Age?")
        await dialogue.update(State.Age({ name: text }))
      }),
    )
    .branch((t) =>
      t.case(State.Age).endpoint(async ({ state, text, reply, dialogue }) => {
        await reply("Place?")
        await dialogue.update(State.Place({ name: state.name, age: Number(text) }))
      }),
    )
    .branch((t) =>
      t.case(State.Place).endpoint(async ({ state, text, reply, dialogue }) => {
        await reply(`${state.name}, ${state.age}, ${text}`)
        await dialogue.exit()
      }),
    ),
)
