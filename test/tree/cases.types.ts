import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import {
  allowList, callbacks, chatData, commandEnum, dependency, dialogue, form, hasText, job, layer, type Message, on, run, Schema, screens, start, states, type Subtree, type Tree, tree, type UpdateValues, type ValuesOf,
} from "teletree"
import { testBot } from "teletree/testing"
import { expectTypeOf } from "vitest"
import { Mailer, needsText, Users } from "./subtree.fixture.ts"

// cases
const Command = commandEnum({ Help: "help", Note: { args: { text: Schema.String } } })
const State = states({ Start: {}, Age: { name: Schema.String } })
const Vote = callbacks("vote", { Up: { id: Schema.Int }, Down: {} })
const Signup = dialogue("signup", State, { initial: State.Start() })
const commands = on("message").chain(Command.parse)
class Sold extends Data.TaggedError("Sold")<{ item: string }> {}

await run(commands.cases(Command, { Note: ({ command, reply }) => reply(command.text) }).endpoint(() => {}))
on("callback_query").chain(Vote).cases(Vote, {
  Up: ({ callback }) => expectTypeOf(callback.id).toBeNumber(),
  Stale: ({ callback }) => expectTypeOf(callback.reason).toEqualTypeOf<"expired" | "invalid">(),
})
await run(on("message").chain(Signup.enter).cases(State, {
  Start: tree().endpoint(() => {}),
  Age: { branch: (t) => t.chain(hasText).endpoint(({ state, text, reply }) => reply(state.name + text)) },
}))
await run(commands.cases(Command, { Help: () => Effect.fail(new Sold({ item: "tea" })) }), {
  onError: ({ error }) => error._tag === "Sold" && error.item,
})
// @ts-expect-error names Hlep
commands.cases(Command, { Note: () => {}, Hlep: () => {} })
// @ts-expect-error names 'text'
commands.cases(Command, { Help: ({ command }) => command.text })
// @ts-expect-error names at once a node above must add 'text'
commands.cases(Command, { Help: needsText })
// @ts-expect-error names at once "state"
commands.cases(State, { Start: () => {} })
// @ts-expect-error names Users
await run(commands.cases(Command, { Help: () => Effect.asVoid(Users) }))
// @ts-expect-error names Users
await run(commands.cases(Command, { Help: { branch: (t) => t.endpoint(() => Effect.asVoid(Users)) } }))

// Dependencies
interface Database { add(text: string): void }
declare const db: Database & { close(): void }
const Db = dependency<Database>()("db")
const notes = on("message").chain(Db).endpoint(({ db }) => db.add("x"))
await run(notes, { provide: { db }, onError: ({ db }) => db.close(), onUnhandled: ({ db }) => db.add("?") })
await testBot(notes, { provide: { db: { add: (text) => text.length } }, allowErrors: true })
await run([notes, tree().endpoint(() => Effect.asVoid(Users))], { provide: { db }, services: Users.layer })
await (await start(tree(), { provide: { db } })).use(Db, ({ db }) => db.add("x"))
// @ts-expect-error names at once missing from the provide option
await run(notes)
// @ts-expect-error names at once MissingValues<"text">
await run(needsText)
// @ts-expect-error names at once MissingValues<"text">
await run([tree(), needsText], { provide: { db } })
// @ts-expect-error What it needs is not known.
export const unsafe = <Needs>(root: Subtree<Needs>) => run(root, {})
// @ts-expect-error No update has either.
await run({} as Subtree<{ a: 1 } | { b: 2 }>)
// @ts-expect-error names db
await run(notes, { concurrency: 1 })
// @ts-expect-error names 'db'
await run(notes, { provide: {} })
// @ts-expect-error names Database
await run(notes, { provide: { db: 5 } })
// @ts-expect-error names "db"
await run(on("message").chain(job("save", { uses: [Db] }, ({ db }) => db.add("x"))))
// @ts-expect-error names "db"
await (await start(tree())).use(Db, () => {})

// Error handlers
const Count = chatData("count", Schema.Int, { default: 0 })
await run(tree(), { onError: async ({ use }) => expectTypeOf(await (await use(Count))?.count.get()).toEqualTypeOf<number | undefined>() })
await run(tree(), { services: Users.layer, onError: async () => Effect.asVoid(Users) })
await run(tree(), { onError: [async (): Promise<unknown> => 1, async () => JSON.parse("1"), async ({ reply }) => reply?.("x")] })
// @ts-expect-error names Mailer
await run(tree(), { services: Users.layer, onError: async () => Effect.asVoid(Mailer) })
// @ts-expect-error names Mailer
await run(tree(), { onUnhandled: async ({ chat }) => (chat ? Effect.asVoid(Mailer) : undefined) })
// @ts-expect-error names Mailer
await run(tree().chain(allowList({ users: [1], onDenied: async () => Effect.asVoid(Mailer) })))

const reporting = layer(tree(), { onError: async () => Effect.asVoid(Mailer) })
// @ts-expect-error names Mailer
await Effect.runPromise(Layer.launch(reporting))
expectTypeOf<Layer.Services<typeof reporting>>().toEqualTypeOf<Mailer>()
await Effect.runPromise(Layer.launch(layer(tree(), { services: Users.layer, onError: async () => Effect.asVoid(Users) })))
await Effect.runPromise(Layer.launch(layer(tree(), { onError: [async (): Promise<unknown> => 1, async () => JSON.parse("1")] })))

// Code that is written apart from its chain
const messages = on("message").chain(hasText)
const askAge = tree<ValuesOf<[typeof messages, typeof Signup.enter, typeof State.Age]>>()
  .endpoint(({ state, text, dialogue, reply }) => (state.name === text ? dialogue.exit() : reply(text)))
await run(messages.chain(Signup.enter).cases(State, { Age: askAge }))
const Shop = screens("shop", { Home: {} })
const shop = tree<ValuesOf<[typeof Count, typeof Db]>>()
  .chain(Shop.render({ Home: async ({ count, db }) => (db.add("x"), `${await count.get()}`) }))
await run(on("message").chain(Count).chain(Db).chain(shop).endpoint(({ screen }) => screen.navigate(Shop.Home())), { provide: { db } })
const Child = dialogue("child", State, { initial: State.Start() })
const nested = tree<ValuesOf<[typeof messages, typeof Signup.enter]>>()
  .chain(Child.nest((t) => t.endpoint(({ dialogue, text }) => dialogue.update(State.Age({ name: text }))), { until: [State.Age] }))
messages.chain(Signup.enter).chain(nested).endpoint(({ result }) => result.name)
// @ts-expect-error names at once a node above must add 'count'
on("message").chain(Db).chain(shop)
// @ts-expect-error names at once a node above must add 'state'
messages.chain(Signup.enter).branch(askAge)
// @ts-expect-error names at once a node above must add 'state'
messages.chain(Signup.enter).cases(State, { Age: ({ state }) => state.name, Start: askAge })
// @ts-expect-error names at once a node above must add 'db'
messages.chain(Signup.enter).chain(Child.nest(tree<ValuesOf<typeof Db>>().endpoint(() => {}), { until: [State.Age] }))
// @ts-expect-error names at once MissingValues<"here">
tree().chain(Count)
// @ts-expect-error names at once a node above must add 'text'
messages.chain(Command.parse).cases(Command, { Help: tree<{ text?: number }>().endpoint(() => {}) })
// @ts-expect-error names at once Type '{ readonly here: Destination; readonly count
export const listed: number = {} as ValuesOf<[typeof Count, typeof Db]>
// @ts-expect-error names at once Form<{ readonly a: string; readonly b: number; }
export const asked: number = form("f").text("a", "?").integer("b", "?")
// @ts-expect-error names readonly a: number; readonly b: number
export const flat: number = tree().map(() => ({ a: 1 })).map(() => ({ b: 2 }))

// An `on` that nothing can reach, when it is written in place. One that has a name may be mounted elsewhere too.
// @ts-expect-error names Unreachable<"callback_query", "message">
on("message").branch(on("callback_query").endpoint(() => {}))
// @ts-expect-error names Unreachable<"poll", "message">
on("message").chain(on("poll").endpoint(() => {}))
const presses = on("callback_query").endpoint(() => {})
tree().branch(on("message").branch(presses)).branch(presses)
on("message", "callback_query").branch(on("callback_query").endpoint(() => {}))

// Functions that are generic in their tree
export const withText = <V extends { message: Message }>(t: Tree<V>) => t.chain(hasText)
export const withMessages = <S>(t: Tree<UpdateValues, {}, never, never, S>) => t.branch(on("message").endpoint(() => {}))
export const mount = <A, E, R>(subtree: Subtree<UpdateValues, A, E, R>) => tree().branch(subtree).chain(subtree)
