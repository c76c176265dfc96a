import * as Context from "effect/Context"
import * as Layer from "effect/Layer"
import { dialogue, on, states } from "teletree"
import { testBot } from "teletree/testing"
import { expectTypeOf } from "vitest"

class Users extends Context.Service<Users, { count: number }>()("Users") {}

const handler = on("message").endpoint(function* () {
  yield* Users
})

// @ts-expect-error Users is not provided.
await testBot(handler)
// @ts-expect-error Nor is it here.
await testBot(handler, { allowErrors: true })
const bot = await testBot(handler, { services: Layer.succeed(Users, { count: 0 }) })

const State = states({ Start: {}, Name: {} })
const Signup = dialogue("signup", State, { initial: State.Start() })
expectTypeOf(await bot.use(Signup.enter, bot.user(), ({ state }) => state._tag)).toEqualTypeOf<"Start" | "Name">()
