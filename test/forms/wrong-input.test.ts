import { type } from "arktype"
import { form, type Form, on, Schema, tree } from "teletree"
import { testBot, type TestUser } from "teletree/testing"
import * as v from "valibot"
import { describe, expect, it } from "vitest"
import { z } from "zod"

async function begin(declared: Form<any, {}, any>) {
  const results: unknown[] = []
  const bot = await testBot(
    tree()
      .branch((t) => t.chain(declared.filled).endpoint(({ answers }) => results.push(answers)))
      .chain(on("message"))
      .chain(declared.enter)
      .endpoint(({ form }) => form.start()),
  )
  const ann = bot.user("Ann")
  await ann.send("/start")
  return { bot, ann, results }
}

const texts = (user: TestUser) => user.view().messages.map(({ text }) => text)

it.each<[string, any, any]>([
  ["zod", z.string().regex(/^\d{3}$/), z.number().min(18, "Too young.")],
  ["valibot", v.pipe(v.string(), v.regex(/^\d{3}$/)), v.pipe(v.number(), v.minValue(18, "Too young."))],
  ["ArkType", type(/^\d{3}$/), type("number >= 18").configure({ message: "Too young." })],
  [
    "Effect",
    Schema.String.check(Schema.isPattern(/^\d{3}$/)),
    Schema.Int.check(Schema.isGreaterThan(17, { message: "Too young." })),
  ],
])("checks answers with %s, and shows the author's message but no pattern", async (_, code, age) => {
  const { ann, results } = await begin(
    form("f").text("code", "Code?", { schema: code }).integer("age", "Age?", { schema: age }),
  )
  const replies = []
  for (const text of ["x", "007", "3", "٤٢"]) replies.push(...(await ann.send(text)).replies)
  expect(replies).toEqual(["That answer is not valid. Please try again.", "Age?", "Too young."])
  expect(results).toEqual([{ code: "007", age: 42 }])
})

it("shows all of an author's message, whatever it starts with", async () => {
  const schema = Schema.String.check(Schema.makeFilter(() => "Invalid input: too rude.\nTry again."))
  const { ann } = await begin(form("f").text("a", "A?", { schema }))
  expect((await ann.send("a")).replies).toEqual(["Invalid input: too rude. Try again."])
})

it.each<[string, any]>([
  ["zod", z.string().transform((text) => new URL(text))],
  [
    "valibot",
    v.pipe(
      v.string(),
      v.transform((text) => new URL(text)),
    ),
  ],
  ["ArkType", type("string").pipe((text) => new URL(text))],
])("asks again when a transform of %s throws", async (_, schema) => {
  const { ann } = await begin(form("f").text("a", "A?", { schema }))
  expect((await ann.send("no address")).replies).toEqual(["That answer is not valid. Please try again."])
})

it("takes an async schema for the program's fault, not the user's", async () => {
  const { ann } = await begin(
    form("f").text("a", "A?", { schema: z.string().refine(async () => true), invalid: "No." }),
  )
  await expect(ann.send("a")).rejects.toThrow(/async/)
  expect(ann.last!.text).toBe("A?")
})

describe("tidy", () => {
  const tidy = form("f", { tidy: true })
    .integer("a", "A?", { schema: z.number().min(5, "More.") })
    .text("b", "B?")
    .timeout("1 minute")

  it("shows only the last wrong try, and none once the answer is right, also after a crash", async () => {
    const { bot, ann } = await begin(tidy)
    await ann.sendAlbum(2)
    await ann.send("/skip")
    await ann.send("x")
    await ann.send("1")
    expect(texts(ann)).toEqual(["/start", "A?", "1", "More."])
    await bot.crash()
    await bot.restart()
    await ann.send("5")
    await ann.sendPhoto()
    await ann.send("b")
    expect(texts(ann)).toEqual(["/start", "A?", "5", "B?", "b"])
  })

  it("tidies at a cancel and at a timeout", async () => {
    const { bot, ann } = await begin(tidy)
    await ann.send("x")
    await ann.press("Cancel")
    await ann.send("/start")
    await ann.send("y")
    await bot.advance("1 minute")
    expect(texts(ann)).toEqual(["/start", "A?", "Cancelled.", "/start", "A?", "Time is up, so the form was closed."])
  })

  it("goes on when Telegram refuses to delete", async () => {
    const { bot, ann, results } = await begin(tidy)
    bot.fail("deleteMessages", { code: 400, description: "Bad Request: message can't be deleted" }, 2)
    for (const text of ["x", "5", "b"]) await ann.send(text)
    expect(texts(ann)).toContain("x")
    expect(results).toEqual([{ a: 5, b: "b" }])
  })
})
