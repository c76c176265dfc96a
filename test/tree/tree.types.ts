import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import {
  type Bot, type CallbackQuery, type Chat, chatData, dialogue, hasText, layer, on, repl, type Reply, run, Schema, type SetupError, type StateOf, states, tree, type User, userData,
} from "teletree"
import { expectTypeOf } from "vitest"
import { Mailer, needsMessage, needsText, needsUsers, Users } from "./subtree.fixture.ts"

// Each "@ts-expect-error names X" must be an error whose text contains X: see test/types.test.ts.
// The formatter skips this file, as it would move errors away from the lines that expect them.

// Values
on("message").chain(hasText).branch(needsText).branch(needsMessage)
// @ts-expect-error names 'text'
on("message").branch(needsText)
// @ts-expect-error names 'text'
on("message").chain(needsText)
// @ts-expect-error names message
on("callback_query").branch(needsMessage)
// @ts-expect-error names 'text'
on("message").map(() => ({ text: 5 })).branch(needsText)
// @ts-expect-error names 'text'
await run(needsText)
// @ts-expect-error names 'text'
await run([on("message"), needsText])
on("message")
  .branch((t) => t.map(() => ({ secret: 1 })).endpoint(({ secret }) => secret))
  // @ts-expect-error names 'secret'
  .branch((t) => t.endpoint(({ secret }) => secret))
on("message")
  .branch(hasText)
  // @ts-expect-error names 'text'
  .branch(needsText)
// @ts-expect-error names 'filter'
on("message").endpoint(() => {}).filter(() => true)

// Kinds
on("callback_query").endpoint((values) => {
  expectTypeOf(values.callback_query).toEqualTypeOf<CallbackQuery>()
  expectTypeOf(values.chat).toEqualTypeOf<Chat | undefined>()
  expectTypeOf(values.from).toEqualTypeOf<User>()
  expectTypeOf(values.reply).toEqualTypeOf<Reply>()
})
on("message", "channel_post").endpoint(({ message, from }) => {
  expectTypeOf(message.message_id).toBeNumber()
  expectTypeOf(from).toEqualTypeOf<User | undefined>()
})
// @ts-expect-error names 'message'
on("message", "callback_query").endpoint(({ message }) => message)
// @ts-expect-error names possibly 'undefined'
on("inline_query").endpoint(({ reply }) => reply("hi"))
// @ts-expect-error names "mesage"
on("mesage")

// Narrowing and adding
tree()
  .filter("from", (from) => from !== undefined)
  .filter((values): values is typeof values & { chat: Chat.PrivateChat } => values.chat?.type === "private")
  .map(async () => ({ a: 1 }))
  .filterMap(({ a }) => (a > 0 ? Effect.succeed({ b: "x" }) : undefined))
  .map(function* () {
    return { a: (yield* Users).name }
  })
  .endpoint(({ from, chat, a, b }) => {
    expectTypeOf(from).toEqualTypeOf<User>()
    expectTypeOf(chat.type).toEqualTypeOf<"private">()
    expectTypeOf([a, b]).toEqualTypeOf<Array<string>>()
  })
on("message").chain(hasText).endpoint(({ message }) => expectTypeOf([message.text, message.from.first_name]).toEqualTypeOf<Array<string>>())
// @ts-expect-error names number
tree().map(() => 5)

// Services
await run(needsUsers, { services: Users.layer })
await run(needsUsers, { services: Layer.succeed(Users, { name: "" }), onError: () => Effect.asVoid(Users) })
await repl(() => Effect.asVoid(Users), { services: Layer.effect(Users, Effect.succeed({ name: "" })) })
// @ts-expect-error names Users
await run(needsUsers)
// @ts-expect-error names Users
await run(on("message").branch((t) => t.branch(needsUsers)), { concurrency: 1 })
// @ts-expect-error names Mailer
await run([needsUsers, tree().filter(() => Effect.as(Mailer, true))], { services: Users.layer })
// @ts-expect-error names Users
await repl(async () => Effect.asVoid(Users))
// @ts-expect-error names Mailer
await run(tree(), { services: Users.layer, onError: () => Effect.asVoid(Mailer) })
// @ts-expect-error names Mailer
await run(needsUsers, { services: Layer.effect(Users, Effect.as(Mailer, { name: "" })) })
await run(tree(), { services: Users.layer, onError: [() => Effect.asVoid(Users), async () => {}, ({ error }) => new Set([error])] })
expectTypeOf(layer(needsUsers)).toEqualTypeOf<Layer.Layer<Bot, SetupError, Users>>()

// Errors
class Sold extends Data.TaggedError("Sold")<{ item: string }> {}
const selling = on("message").endpoint(() => Effect.fail(new Sold({ item: "tea" })))
await run(selling, {
  onError: ({ error }) => {
    if (error._tag === "Sold") expectTypeOf(error.item).toBeString()
    if (error._tag === "TelegramError") expectTypeOf(error.code).toBeNumber()
  },
})
const caught = selling.catch(({ error, reply }) => reply(error._tag === "Sold" ? error.item : error._tag === "TelegramError" ? error.description : ""))
// @ts-expect-error names "Sold"
await run(caught, { onError: ({ error }) => error._tag === "Sold" })

// Dialogues and data
const State = states({ Start: {}, Age: { name: Schema.String } })
const Other = states({ Elsewhere: {} })
const Signup = dialogue("signup", State, { initial: State.Start() })
expectTypeOf<StateOf<typeof State>>().toEqualTypeOf<{ readonly _tag: "Start" } | { readonly _tag: "Age"; readonly name: string }>()
on("message").chain(Signup.enter).case(State.Age).endpoint(({ state }) => expectTypeOf(state.name).toBeString())
on("message").chain(Signup.enter).case(State.Age, State.Start).endpoint(({ state }) => expectTypeOf(state._tag).toEqualTypeOf<"Age" | "Start">())
// @ts-expect-error names "state"
on("message").case(State.Start)
// @ts-expect-error names not of the enum
on("message").chain(Signup.enter).case(Other.Elsewhere)
// @ts-expect-error names Elsewhere
on("message").chain(Signup.enter).endpoint(({ dialogue }) => dialogue.update(Other.Elsewhere()))
// @ts-expect-error names 'name'
State.Age({})
const Timed = dialogue("timed", State, { initial: State.Start(), timeout: "1 minute", onTimeout: () => Effect.asVoid(Users) })
// @ts-expect-error names Users
await run(on("message").chain(Timed.enter))
// @ts-expect-error names 'dialogue'
on("message").chain(Signup.nest((t) => t, { until: [State.Age] }))
// @ts-expect-error names 'here'
on("inline_query").chain(chatData("count", Schema.Int, { default: 0 }))
// @ts-expect-error names 'from'
on("channel_post").chain(userData("count", Schema.Int, { default: 0 }))

// An effect that an effect gives is run too
// @ts-expect-error names Users
await run(tree().endpoint(() => Effect.succeed(Effect.asVoid(Users))))
const nested = tree().map(() => Effect.succeed(Effect.succeed({ n: 1 })))
nested.endpoint(({ n }) => expectTypeOf(n).toBeNumber())

// Untyped results need no services
declare const untyped: any
await run(tree().filter(() => untyped).inspect(async () => untyped).endpoint(() => JSON.parse("1")))
await run(tree().map(() => untyped).filterMap(async () => untyped).endpoint(({ api }) => api.getMe()))
await run(tree().endpoint(function* () {
  return yield* untyped
}))
await repl(() => untyped)
await run(tree().branch(() => untyped).branch(untyped))
await run(on("message").chain(hasText).branch((t) => t.endpoint(({ text }) => JSON.parse(text))).endpoint(({ text }) => JSON.parse(text)))
await repl(({ message }) => JSON.parse(message.text ?? ""))
await run(tree().endpoint(() => untyped), { onError: () => untyped })
