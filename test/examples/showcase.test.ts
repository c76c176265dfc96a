import { testBot } from "teletree/testing"
import { expect, it } from "vitest"
import { loadExample } from "../support/examples.ts"

it("the showcase runs its dialogue, screens, form, stream, translations, job and album", async () => {
  const { handler, options } = await loadExample("showcase")
  const bot = await testBot(handler, options)
  const ann = bot.user("Ann")
  const says = async (action: Promise<{ replies: ReadonlyArray<string> }>) => (await action).replies.at(-1)

  expect(await says(ann.send("/start"))).toBe("Let's start! What's your full name?")
  expect(await says(ann.send("/help"))).toContain("/menu")
  for (const answer of ["Ann Lee", "30"]) await ann.send(answer)
  expect(await says(ann.send("Oslo"))).toBe("Full name: Ann Lee\nAge: 30\nLocation: Oslo")

  await ann.send("/menu")
  expect(await says(ann.press("Assam"))).toBe("Assam is a fine choice.")
  expect(await says(ann.press("Back"))).toBe("Pick a tea.")

  await ann.send("/order")
  await ann.press("Large")
  await ann.send("2")
  expect(await says(ann.press("Confirm"))).toBe("Coming up: 2 large.")

  await ann.send("/story")
  expect(ann.last?.text).toMatch(/^Once .* right leaf\.$/)
  expect(await says(ann.send("/apples 1"))).toMatch(/apple\b/)
  expect(await says(ann.sendAlbum(3))).toBe("An album of 3.")

  await ann.send("/remind 60 tea")
  expect(await says(bot.advance("1 minute"))).toBe("Reminder: tea")
})
