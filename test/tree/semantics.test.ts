import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import fc from "fast-check"
import { on, start, stop, type Subtree, Thrown, tree, type UpdateValues } from "teletree"
import { describe, expect, it, onTestFinished } from "vitest"
import { runBot, serveSimulator } from "../support/bot.ts"
import { textUpdate } from "../support/updates.ts"

type Root = Subtree<UpdateValues, unknown, unknown, any>

/** What happens to one message: the marks that nodes make, then "unhandled" or the error, if it comes to that. */
async function outcome(
  build: (mark: (name: unknown) => () => void) => Root | Array<Root>,
  services?: Layer.Layer<any>,
) {
  const marks: Array<unknown> = []
  const { sim } = await serveSimulator()
  const bot = await start<any, any>(
    build((name) => () => void marks.push(name)),
    {
      token: sim.token,
      transport: sim.transport,
      services,
      onUnhandled: () => marks.push("unhandled"),
      onError: ({ error }) => marks.push({ error }),
    },
  )
  onTestFinished(() => bot.stop())
  await bot.feed(textUpdate(1, "hi"))
  return marks
}

const T = () => tree().filter(() => true)
const F = () => tree().filter(() => false)

describe("chain and branch", () => {
  const table: Array<[string, Parameters<typeof outcome>[0], Array<unknown>]> = [
    ["an empty tree declines", () => tree(), ["unhandled"]],
    ["a passed filter reaches its endpoint", (e) => T().chain(tree().endpoint(e(1))), [1]],
    ["a chained filter declines the line", (e) => tree().chain(F()).endpoint(e(1)), ["unhandled"]],
    ["a declined branch resumes the line", (e) => tree().branch(F()).endpoint(e(1)), [1]],
    [
      "a filter guards all its branches",
      (e) =>
        F()
          .branch(tree().endpoint(e(1)))
          .branch(tree().endpoint(e(2))),
      ["unhandled"],
    ],
    [
      "branches are tried in order",
      (e) =>
        tree()
          .branch(F().endpoint(e(1)))
          .branch(T().endpoint(e(2)))
          .branch(T().endpoint(e(3))),
      [2],
    ],
    [
      "a failed endpoint ends the tree",
      (e) =>
        tree()
          .branch(T().endpoint(() => Effect.fail("no")))
          .branch(T().endpoint(e(2))),
      [{ error: "no" }],
    ],
    [
      "a branch that runs off its end declines",
      (e) =>
        tree()
          .branch(T().branch(F().endpoint(e(1))))
          .branch(tree().inspect(e("seen")))
          .endpoint(e(2)),
      ["seen", 2],
    ],
    [
      "a shadowed value is back after a fall-through",
      (e) =>
        tree()
          .map(() => ({ n: 1 }))
          .branch((t) =>
            t
              .map(() => ({ n: 2 }))
              .filter(() => false)
              .endpoint(e("first")),
          )
          .branch((t) => t.endpoint(({ n }) => e(n)())),
      [1],
    ],
    [
      "a value reaches every later branch of its line",
      (e) =>
        tree()
          .map(() => ({ n: 1 }))
          .map(() => ({ n: 2 }))
          .branch(F().endpoint(e("first")))
          .branch((t) => t.endpoint(({ n }) => e(n)())),
      [2],
    ],
    [
      "filterMap declines on nothing",
      (e) =>
        tree()
          .filterMap(() => undefined)
          .endpoint(e(1)),
      ["unhandled"],
    ],
    [
      "filterMap adds what it found",
      (e) =>
        on("message")
          .filterMap(({ message }) => message.text && { said: message.text })
          .endpoint(({ said }) => e(said)()),
      ["hi"],
    ],
    [
      "an endpoint cannot decline",
      (e) =>
        tree()
          .branch(tree().endpoint(() => false))
          .endpoint(e(2)),
      [],
    ],
  ]
  it.each(table)("%s", async (_, build, expected) => expect(await outcome(build)).toEqual(expected))

  it("leaves a tree unchanged when it is extended", async () => {
    const base = T()
    base.filter(() => false)
    expect(await outcome((e) => base.endpoint(e(1)))).toEqual([1])
  })

  it("routes through indexed branches exactly as if it tried each in turn", async () => {
    const kinds = ["message", "edited_message", "poll"] as const
    const branch = fc.record({
      kinds: fc.subarray([...kinds]),
      passes: fc.boolean(),
      waits: fc.boolean(),
      caught: fc.boolean(),
    })
    await fc.assert(
      fc.asyncProperty(fc.array(branch, { maxLength: 8 }), async (branches) => {
        const expected: Array<unknown> = []
        const taken = branches.some(({ kinds, passes }, index) => {
          const reached = kinds.length === 0 || kinds.includes("message")
          if (reached) expected.push(index)
          return reached && passes
        })
        const marks = await outcome((e) =>
          branches.reduce((root, { kinds: [first, ...rest], passes, waits, caught }, index) => {
            const start = first === undefined ? tree() : tree().chain(on(first, ...rest))
            const line = tree()
              .chain(start)
              .inspect(e(index))
              .filter(() => (waits ? Promise.resolve(passes) : passes))
              .endpoint(() => {})
            return root.branch(caught ? line.catch(() => {}) : line)
          }, tree()),
        )
        expect(marks).toEqual(taken ? expected : [...expected, "unhandled"])
      }),
      { seed: 2, numRuns: 40 },
    )
  })
})

describe("functions", () => {
  class Greeting extends Context.Service<Greeting, string>()("Greeting") {}

  it("may be plain, async, generators or effects, in any node", async () => {
    const marks = await outcome(
      (e) =>
        tree()
          .filter(async () => true)
          .filter(() => Effect.succeed(true))
          .map(() => ({ a: 1 }))
          .map(async () => ({ b: 2 }))
          .map(function* () {
            return { c: yield* Greeting }
          })
          .filterMap(() => Effect.succeed({ d: 4 }))
          .endpoint(async ({ a, b, c, d }) => Effect.sync(e([a, b, c, d]))),
      Layer.succeed(Greeting, "hello"),
    )
    expect(marks).toEqual([[1, 2, "hello", 4]])
  })

  it("declines on a filter that says no later", async () => {
    expect(
      await outcome((e) =>
        tree()
          .filter(async () => false)
          .endpoint(e(1)),
      ),
    ).toEqual(["unhandled"])
  })

  it("runs an awaitable once however often it is awaited, and again each time it is yielded", async () => {
    const { bot, texts } = await runBot(
      on("message")
        .inspect(async ({ reply }) => {
          const sending = reply("awaited")
          await sending
          await sending
        })
        .endpoint(function* ({ reply }) {
          yield* Effect.repeat(reply("yielded"), { times: 1 })
          return reply("returned")
        }),
    )
    await bot.feed(textUpdate(1, "hi"))
    expect(texts()).toEqual(["awaited", "yielded", "yielded", "returned"])
  })

  it("does not run an awaitable again that is returned after it was started as a promise", async () => {
    const { bot, texts } = await runBot(
      on("message")
        .inspect(({ reply }) => {
          const sending = reply("watched")
          sending.catch(() => {})
          return sending
        })
        .endpoint(({ reply }) => reply("next")),
    )
    await bot.feed(textUpdate(1, "hi"))
    expect(texts()).toEqual(["watched", "next"])
  })

  it("warns of a call that was never awaited", async () => {
    const { bot, logs, texts } = await runBot(on("message").endpoint(({ reply }) => void reply("lost")))
    await bot.feed(textUpdate(1, "hi"))
    expect(texts()).toEqual([])
    expect(logs).toEqual([expect.stringContaining("did not await")])
  })

  it("says what is wrong with a misbuilt tree", async () => {
    const loose = tree() as any
    expect(() => loose.endpoint(() => {}).filter(() => true)).toThrow("Nothing can follow endpoint")
    expect(() => loose.branch(() => {})).toThrow("must return a tree")
    expect(() => loose.chain(() => true)).toThrow("chain takes a tree")
    expect(() => loose.filter(on("message"))).toThrow("with chain or branch")
    expect(() => loose.case({ _tag: "Start" })).toThrow("uncalled")
    expect(await outcome(() => loose.map(() => 5))).toMatchObject([
      { error: { message: expect.stringContaining("by name") } },
    ])
    expect(await outcome(() => loose.endpoint(async function* () {}))).toMatchObject([
      { error: { message: expect.stringContaining("async function*") } },
    ])
  })
})

describe("around", () => {
  it("wraps what follows and learns whether that handled the update", async () => {
    const wrap = (e: (name: unknown) => () => void) =>
      tree().around(async (_, next) => {
        e("before")()
        e(await next())()
      })
    expect(await outcome((e) => wrap(e).endpoint(e(1)))).toEqual(["before", 1, true])
    expect(await outcome((e) => wrap(e).chain(F()))).toEqual(["before", false, "unhandled"])
  })

  it("ends the update when it does not go on", async () => {
    expect(await outcome((e) => tree().around(e("kept")).endpoint(e(1)))).toEqual(["kept"])
  })

  it("lets a typed error through an async function as it was", async () => {
    const build = () =>
      tree()
        .around(async (_, next) => await next())
        .endpoint(() => Effect.fail("typed"))
    expect(await outcome(build)).toEqual([{ error: "typed" }])
  })
})

describe("catch", () => {
  it("gets typed errors as they are, and anything thrown as Thrown", async () => {
    const boom = new Error("boom")
    const caught = (fail: () => unknown) =>
      outcome((e) =>
        on("message")
          .endpoint(fail)
          .catch(({ error, message }) => e([error, message.text])()),
      )
    expect(await caught(() => Effect.fail("typed"))).toEqual([["typed", "hi"]])
    for (const fail of [
      () => Promise.reject(boom),
      () => Effect.die(boom),
      () => {
        throw boom
      },
    ]) {
      expect(await caught(fail)).toEqual([[new Thrown({ message: "boom", cause: boom }), "hi"]])
    }
  })

  it("passes a rethrown error to the next boundary out", async () => {
    const marks = await outcome((e) =>
      tree()
        .branch((t) =>
          t
            .endpoint(() => Effect.fail("typed"))
            .catch(({ error }) => {
              throw error
            }),
        )
        .catch(({ error }) => e(error)()),
    )
    expect(marks).toEqual(["typed"])
  })

  it("does not guard a sibling, and lets a declined update go on", async () => {
    const marks = await outcome((e) =>
      tree()
        .branch(F().catch(e("caught")))
        .endpoint(() => Effect.fail("later")),
    )
    expect(marks).toEqual([{ error: "later" }])
  })
})

describe("several trees", () => {
  it("each see the update in order, also after one has failed", async () => {
    const marks = await outcome((e) => [
      T().endpoint(e(1)),
      F(),
      T().endpoint(() => Effect.fail("no")),
      T().endpoint(e(4)),
    ])
    expect(marks).toEqual([1, { error: "no" }, 4])
  })

  it("end at the one that returns stop", async () => {
    expect(
      await outcome((e) => [
        T()
          .inspect(e(1))
          .endpoint(async () => stop),
        T().endpoint(e(2)),
      ]),
    ).toEqual([1])
    expect(await outcome((e) => [T().around(() => stop), T().endpoint(e(2))])).toEqual([])
  })
})

it("describes itself", () => {
  const isLong = () => true
  const described = on("message")
    .branch((t) => t.filter(isLong).endpoint(function answer() {}))
    .describe()
  expect(described).toEqual([
    { id: "0", kind: "filterMap", label: "on message", children: [] },
    {
      id: "1",
      kind: "branch",
      label: "",
      children: [
        { id: "1.0", kind: "filter", label: "isLong", children: [] },
        { id: "1.1", kind: "endpoint", label: "answer", children: [] },
      ],
    },
  ])
})

it("reads a service whose key a function returns, as it runs any other effect", async () => {
  class Open extends Context.Service<Open, boolean>()("Open") {}
  const guarded = (mark: (name: string) => () => void) =>
    tree()
      .filter(() => Open)
      .endpoint(mark("in"))
  expect(await outcome(guarded, Layer.succeed(Open, false))).toEqual(["unhandled"])
})

it("refuses to map to an instance, whose inherited fields the types would promise", async () => {
  const marks = await outcome((mark) =>
    tree()
      .map(() => new URL("https://example.com"))
      .endpoint(({ hostname }) => mark(hostname)()),
  )
  expect(marks).toMatchObject([{ error: { message: expect.stringContaining("an instance of URL") } }])
})
