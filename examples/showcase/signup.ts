import { dialogue, type DialogueValues, on, readNumber, Schema, type StateOf, states } from "teletree"

const State = states({
  Start: {},
  Name: {},
  Age: { name: Schema.String },
  Location: { name: Schema.String, age: Schema.Int },
})

export const Signup = dialogue("signup", State, { initial: State.Start() })

/** Takes an answer, and gives what to say next. */
async function advance({ state, dialogue }: DialogueValues<StateOf<typeof State>>, text: string | undefined) {
  if (state._tag === "Start") {
    await dialogue.update(State.Name())
    return "Let's start! What's your full name?"
  }
  if (text === undefined) return "Send me plain text."
  if (state._tag === "Name") {
    await dialogue.update(State.Age({ name: text }))
    return "How old are you?"
  }
  if (state._tag === "Location") {
    await dialogue.exit()
    return `Full name: ${state.name}\nAge: ${state.age}\nLocation: ${text}`
  }
  const typed = readNumber(text)
  if (typed.kind !== "number" || !/^\d{1,9}$/.test(typed.value)) return "Send me a number."
  await dialogue.update(State.Location({ name: state.name, age: Number(typed.value) }))
  return "What's your location?"
}

export const signup = on("message")
  .chain(Signup.enter)
  .endpoint(async function answer({ message, state, dialogue, reply }) {
    await reply(await advance({ state, dialogue }, message.text))
  })
