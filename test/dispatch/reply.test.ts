import { fmt, on } from "teletree"
import { expect, it } from "vitest"
import { runBot } from "../support/bot.ts"
import { textUpdate } from "../support/updates.ts"

const long = "a<b ".repeat(1500)

it.each([
  ["a text that opts out of the default parse mode", long, { parse_mode: undefined }, [undefined, undefined]],
  ["a formatted text", fmt`${long}`, undefined, [undefined, undefined]],
  ["no text that the default parse mode reads", long, undefined, ["HTML"]],
])("splits %s", async (_, text, options, modes) => {
  let done = false
  const handler = on("message").endpoint(async ({ reply }) => {
    await reply(text, options)
    done = true
  })
  const { bot, sent } = await runBot(handler, { defaults: { parse_mode: "HTML" } })
  await bot.feed(textUpdate(1, "hi"))
  await expect.poll(() => done).toBe(true)
  expect(sent().map(({ parse_mode }) => parse_mode)).toEqual(modes)
})
