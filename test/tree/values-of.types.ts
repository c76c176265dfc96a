import { callbacks, chatData, form, hasText, isService, on, Schema, tree, type ValuesOf } from "teletree"
import { expectTypeOf } from "vitest"

const Signup = form("signup").integer("age", "How old are you?")
const texts = on("message").chain(hasText)

texts.endpoint(({ text, reply }: ValuesOf<typeof texts>) => reply(text))
expectTypeOf<ValuesOf<typeof texts>["text"]>().toEqualTypeOf<string>()
expectTypeOf<ValuesOf<typeof Signup.filled>["answers"]["age"]>().toEqualTypeOf<number>()
// @ts-expect-error The line has no text
on("message").endpoint(({ text }: ValuesOf<typeof texts>) => text)

// The package check emits declarations, for which these inferred types must have names that a user can import.
const Note = callbacks("note", { Show: { text: Schema.String, stored: true } })
export const Count = chatData("count", Schema.Int, { default: 0 })
export const notices = on("message").chain(isService).chain(Count).chain(Note.store)
export const presses = tree()
  .chain(on("callback_query"))
  .chain(Note)
  .catch(({ error }) => error.message)
