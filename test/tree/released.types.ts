// Programs that release 0.1.0 compiles and runs, in the places where a later check could refuse them.
import type * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as T from "teletree"
import { testBot, type TestOptions } from "teletree/testing"

const { on, tree, run } = T
const done = () => {}
declare const update: T.Update

// After a node replaces the update, any `on` can pass.
on("edited_message").map(() => ({ update })).branch(on("message").endpoint(done))
on("message").chain(tree().filterMap(() => ({ update }))).branch(on("callback_query").endpoint(done))
on("message", "edited_message").branch(on("message", "callback_query").endpoint(done))

const presses = on("callback_query").endpoint(done)
tree().branch(on("message").branch(presses.catch(done))).branch(presses)

// Handlers of two kinds with the same values have one type.
export let handler = on("message").endpoint(done)
handler = on("edited_message").endpoint(done)

// A check that depends on a type parameter lets the function pass.
export const ofKind = <K extends T.UpdateKind>(kind: K) => void on("message").branch(on(kind).endpoint(done))
export const ending = <A, S>(t: T.Tree<T.UpdateValues, A, never, never, S>) => void on("message").branch(t.endpoint(done))
export const timed = <N, A>(t: T.Tree<N, A>): T.Tree<N, T.Joined<A, { at: number }>> => t.map(() => ({ at: Date.now() }))
export const mounting = <N, A, S>(t: T.Tree<N, A, never, never, S>, subtree: T.Subtree<T.Values<N, A>>) => void t.chain(subtree).branch((b) => b)
export const tested = <S>(options: TestOptions<never, S>) => void testBot(tree(), options)
export const served = <R>(root: T.Subtree<T.UpdateValues, unknown, never, R>, services: Layer.Layer<R>) => run(root, { services })
export const reporting = <S>(services: Layer.Layer<S>, report: Effect.Effect<void, never, S>) =>
  run(tree(), { services, onError: async () => report })
declare const untyped: T.Subtree<T.UpdateValues, any, any, any>
await run(untyped, { services: Layer.empty as Layer.Layer<any> })

// One function serves as a boundary and as an error handler, and a test may call it.
const report = ({ error, reply }: T.ErrorValues) => reply?.(error.message)
await run(on("message").endpoint(done).catch(report), { onError: report })
declare const values: T.BotValues
void report({ ...values, update, error: new T.Thrown({ message: "No.", cause: 1 }) })
tree<{ thrown: number }>().endpoint(done).catch(({ thrown }) => thrown + 1)

// What starts a bot takes any root whose needs an update meets.
export const launching = <E>(root: T.Subtree<T.UpdateValues, unknown, E>) => run(root)
export const either = (list: Array<typeof presses>) => [run(list), run(Math.random() > 0.5 ? presses : [presses, handler])]
await run(Math.random() > 0.5 ? presses : tree<{ update: T.Update }>().endpoint(done))
await run(JSON.parse("null"))
await run(Math.random() > 0.5 ? presses : [presses, handler], { concurrency: 1 })
await run(tree().endpoint(({ update, api }) => api.getMe().then(() => update.update_id)))
await run([tree().endpoint(({ me }) => me.id), presses], {})

// An annotation of a generic function's result decides the type of a literal.
export const one = <N, A>(t: T.Tree<N, A>): T.Tree<N, T.Joined<A, { n: number }>> => t.map(async () => ({ n: 1 }))
export const text = <N, A>(t: T.Tree<N, A>): T.Tree<N, T.Joined<A, { s: string }>> => t.filterMap(() => ({ s: "a" }))
export const exact = <N, A>(t: T.Tree<N, A>): T.Tree<N, T.Joined<A, { s: "a" }>> => t.map(() => ({ s: "a" }))
