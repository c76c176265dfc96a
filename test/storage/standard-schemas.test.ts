import { type } from "arktype"
import fc from "fast-check"
import { button, callbacks, chatData, dialogue, job, keyboard, on, Schema, screens, states, tree } from "teletree"
import { testBot } from "teletree/testing"
import * as v from "valibot"
import { describe, expect, it } from "vitest"
import { z } from "zod"
import { flakyStorage } from "../support/flaky-storage.ts"

const libraries: Array<[string, any, any, any]> = [
  ["zod", z.string(), z.date(), z.number().optional()],
  ["valibot", v.string(), v.date(), v.optional(v.number())],
  ["ArkType", type("string"), type("Date"), type("number | undefined")],
]
const day = new Date("2031-05-06T07:08:09.010Z")

describe.each(libraries)("%s", (_, Text, Day, Count) => {
  const fields = { code: Text, day: Day, count: Count }
  const value = { code: "007", day }

  it("keeps a state, beside a field of Effect's, and a payload through a crash", async () => {
    const seen: unknown[] = []
    const State: any = states({ Start: {}, Later: { ...fields, big: Schema.BigInt } })
    const Talk = dialogue("talk", State, { initial: State.Start() })
    const Later = job("later", { payload: Day }, ({ payload }) => seen.push(payload))
    const bot = await testBot(
      on("message")
        .chain(Talk.enter)
        .chain(Later)
        .endpoint(async ({ dialogue, state, later }: any) => {
          if (state._tag === "Later") return seen.push(state)
          await dialogue.update(State.Later({ ...value, big: 1n }))
          return later.schedule({ after: "1 minute", payload: day })
        }),
    )
    const ann = bot.user("Ann")
    await ann.send("one")
    await bot.crash()
    await bot.restart()
    await ann.send("two")
    await bot.advance("1 minute")
    expect(seen).toStrictEqual([{ _tag: "Later", ...value, big: 1n }, day])
  })

  it.each<object>([{}, { stored: true }])("carries values in a button %o", async (extra) => {
    const seen: unknown[] = []
    const Pick: any = callbacks("p", { One: { ...fields, ...extra } })
    const bot = await testBot(
      tree()
        .branch(
          on("callback_query")
            .chain(Pick)
            .endpoint(({ callback }: any) => seen.push(callback)) as any,
        )
        .chain(on("message"))
        .chain(Pick.store)
        .endpoint(({ reply, store }: any) => {
          const data = "stored" in extra ? store(Pick.One(value)) : Pick.One(value)
          return reply("Pick", { reply_markup: keyboard.inline([button.callback("One", data)]) })
        }) as never,
    )
    const ann = bot.user("Ann")
    await ann.send("hi")
    await ann.press("One")
    await ann.pressData('p:One:007::{"$bigint"\\:"x"}')
    expect(seen).toMatchObject([{ _tag: "One", ...value }, { _tag: "Stale" }])
    expect(() => Pick.One({ ...value, code: 7 })).toThrow(/string.*\(at code\)/)
  })

  it("gives a screen its parameters", async () => {
    const Menu: any = screens("m", { Home: {}, Item: fields })
    const Shown = Menu.render({
      Home: ({ push }: any) => ({
        text: "Home",
        reply_markup: keyboard.inline([button.callback("Item", push(Menu.Item(value)))]),
      }),
      Item: ({ params }: any) => `${params.code} ${params.day.toISOString()}`,
    })
    const bot = await testBot(
      on("message", "callback_query")
        .chain(Shown)
        .endpoint(({ screen }: any) => screen.navigate(Menu.Home())) as never,
    )
    const ann = bot.user("Ann")
    await ann.send("hi")
    expect((await ann.press("Item")).replies).toEqual([`007 ${day.toISOString()}`])
  })
})

async function holding(schema: any, initial: unknown) {
  const storage = flakyStorage()
  const Data = chatData("data", schema, { default: initial })
  const bot = await testBot(
    on("message")
      .chain(Data)
      .endpoint(() => {}),
    { storage },
  )
  const use = (fn: (data: any) => unknown) => bot.use(Data, { chatId: 1 }, ({ data }) => fn(data))
  return { storage, set: (value: unknown) => use((data) => data.set(value)), get: () => use((data) => data.get()) }
}

it("gives back any value that it took", async () => {
  const { set, get } = await holding(z.unknown(), "none")
  const key = fc.constantFrom("a", "$date", "$$date", "$map", "$undefined", "$other", "__proto__", "toJSON")
  const values = fc.anything({
    key,
    values: [
      fc.string(),
      fc.integer(),
      fc.date({ noInvalidDate: true }),
      fc.bigInt(),
      fc.uint8Array(),
      fc.constantFrom(null, undefined, NaN, -Infinity),
    ],
    withMap: true,
    withSet: true,
    maxDepth: 3,
    maxKeys: 2,
  })
  for (const value of fc.sample(values, { seed: 1, numRuns: 200 })) {
    await set(value)
    expect(await get()).toEqual(value)
  }
})

it("stores JSON as it is, and the rest under a tag", async () => {
  const { set, storage } = await holding(z.unknown(), null)
  await set([{ a: 1 }, new Date(5), 2n, new Map([[1, NaN]]), new Set([undefined]), new Uint8Array([1]), { $date: 1 }])
  expect(Object.values(await storage.entries("data/"))).toEqual([
    '[{"a":1},{"$date":5},{"$bigint":"2"},{"$map":[[1,{"$number":"NaN"}]]},{"$set":[{"$undefined":true}]},{"$bytes":"AQ=="},{"$$date":1}]',
  ])
})

const circle: any = {}
circle.self = circle
it.each<[string, unknown, unknown, unknown, RegExp]>([
  ["a misfit", z.object({ a: z.array(z.int()) }), { a: [] }, { a: [1.5] }, /int.*\(at a\.0\)/],
  ["NaN for a number", z.number(), 0, NaN, /NaN/],
  ["a transform", z.number().transform((n) => n * 2), 0, 1, /converts the value/],
  ["trimming", v.pipe(v.string(), v.trim()), "", " a", /converts the value/],
  ["a morph", type({ a: "string.lower" }), { a: "" }, { a: "A" }, /converts the value \(at a\)/],
  ["a default", z.object({ a: z.int().default(1) }), { a: 0 }, {}, /fills in a default \(at a\)/],
  ["a fallback", z.int().catch(0), 0, 1.5, /converts the value/],
  ["a stripped key", z.object({ a: z.int() }), { a: 0 }, { a: 1, b: 2 }, /drops a key.*\(at b\)/],
  ["a class", z.unknown(), 0, { a: new URL("http://localhost") }, /instance of URL cannot be stored \(at a\)/],
  ["a function", z.unknown(), 0, [() => {}], /function cannot be stored \(at 0\)/],
  ["an invalid date", z.unknown(), 0, new Date(NaN), /invalid date/],
  ["a circle", z.unknown(), 0, circle, /contains itself/],
  [
    "the result of zod's transform",
    z.union([z.int(), z.string().transform((text) => [text])]),
    0,
    ["a"],
    /must take its own result/,
  ],
  [
    "the result of valibot's transform",
    v.optional(v.pipe(v.string(), v.transform(Number))),
    undefined,
    1,
    /must take its own result/,
  ],
  [
    "the result of ArkType's transform",
    type({ "n?": "string.numeric.parse" }),
    {},
    { n: 1 },
    /must take its own result/,
  ],
  ["a wait", z.int().refine((n) => n === 0 || Promise.resolve(true)), 0, 1, /async/],
])("refuses %s when it is written", async (_, schema, initial, value, reason) => {
  const { set, get } = await holding(schema, initial)
  await expect(set(value)).rejects.toThrow(reason)
  expect(await get()).toEqual(initial)
})

it("fills in a default that a deploy has added, on reading", async () => {
  const { set, storage } = await holding(z.object({ a: z.int() }), { a: 0 })
  await set({ a: 1 })
  const Data = chatData("data", z.object({ a: z.int(), b: z.int().default(2) }), { default: { a: 0, b: 2 } })
  const bot = await testBot(
    on("message")
      .chain(Data)
      .endpoint(() => {}),
    { storage },
  )
  expect(await bot.use(Data, { chatId: 1 }, ({ data }) => data.get())).toEqual({ a: 1, b: 2 })
})

it("lets Effect encode a schema of its own that is a Standard Schema too", async () => {
  const { set, storage } = await holding(Schema.toStandardSchemaV1(Schema.NullOr(Schema.Date)), null)
  await set(day)
  expect(Object.values(await storage.entries("data/"))).toEqual([JSON.stringify(day)])
})

it("says what to pass in place of an object's schema", () => {
  const One = z.object({ a: z.string() })
  expect(() => states({ One } as never)).toThrow(".shape")
  expect(() => callbacks("c", { One } as never)).toThrow(".shape")
  expect(callbacks("c", { One: One.shape }).One({ a: "007" }).callback_data).toBe("c:One:007")
})
