import { testBot } from "teletree/testing"
import { expect, it, vi } from "vitest"

// The example starts its own bot and server. Failing that start hands over the tree before any port is opened.
vi.mock("teletree", async (original) => ({
  ...(await original<object>()),
  start: (handler: unknown) => Promise.reject({ handler }),
}))

it("custom-server echoes", async () => {
  const { handler } = await import("../../examples/custom-server.ts").catch((stopped) => stopped)
  const bot = await testBot(handler)
  expect((await bot.user("Ann").send("hi")).replies).toEqual(["You said: hi"])
})
