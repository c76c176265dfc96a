import { testBot } from "teletree/testing"
import { expect, it } from "vitest"
import { loadExample } from "../support/examples.ts"

it("menu: picks a side and goes back, also after a restart", async () => {
  const bot = await testBot((await loadExample("menu")).handler as never)
  const ann = bot.user()
  expect((await ann.send("/start")).replies).toEqual(["Pick a side."])
  expect((await ann.press("Dark")).replies).toEqual(["You chose Dark."])
  await bot.restart()
  expect((await ann.press("Back")).replies).toEqual(["Pick a side."])
  await ann.press("Light")
  expect(ann.view().messages.map(({ text }) => text)).toEqual(["/start", "You chose Light."])
})
