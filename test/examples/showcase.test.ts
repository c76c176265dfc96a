import { testBot } from "teletree/testing"
import { expect, it, vi } from "vitest"
import { loadExample } from "../support/examples.ts"

it("the showcase runs its dialogue, screens, form, stream, translations, job, album and broadcast", async () => {
  vi.stubEnv("ADMINS", "ann")
  const { handler, options } = await loadExample("showcase").finally(() => vi.unstubAllEnvs())
  const bot = await testBot(handler, options)
  const ann = bot.user({ first_name: "Ann", username: "ann" })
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

  const clara = bot.user({ first_name: "Clara", language_code: "de" })
  expect(await says(clara.send("/apples 2"))).toBe("Du hast 2 Äpfel.")
  expect((await clara.send("/broadcast")).replies).toEqual(["Only those who are named in ADMINS may broadcast."])
  expect(await says(ann.send("/broadcast"))).toBe("Broadcast done: 2 sent, 0 blocked.")
  expect(await says(clara.press("See the teas"))).toBe("Pick a tea.")
})
