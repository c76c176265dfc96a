import type * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { on } from "teletree"
import { describe, expect, it, vi } from "vitest"
import { ExpiringMap } from "../../src/base/expiring-map.ts"
import { startTimeout, Watchdog } from "../../src/base/watchdog.ts"
import { memoryLimiter } from "../../src/transport/client/limiter.ts"
import { Pacer, readPace } from "../../src/transport/client/pacer.ts"
import { manualClock, runBot } from "../support/bot.ts"
import { textUpdate } from "../support/updates.ts"

function steppingClock() {
  const steady = manualClock()
  let offset = 0
  const clock: Clock.Clock = Object.create(steady, {
    currentTimeMillisUnsafe: { value: () => steady.currentTimeMillisUnsafe() + offset },
  })
  return { clock, advance: steady.advance, stepBack: () => void (offset -= 600_000) }
}

describe("when the time of day steps back 10 minutes", () => {
  it("a deadline still expires on time", () => {
    const { clock, advance, stepBack } = steppingClock()
    const expired = vi.fn()
    startTimeout(new Watchdog(clock, true), 1000, expired)
    stepBack()
    advance(999)
    expect(expired).not.toHaveBeenCalled()
    advance(1)
    expect(expired).toHaveBeenCalledOnce()
  })

  it("a chat's next message still goes after one second", () => {
    const { clock, advance, stepBack } = steppingClock()
    const pacer = new Pacer(readPace(true), memoryLimiter(clock), clock)
    const wait = pacer.wait({ method: "sendMessage", params: { chat_id: 1 }, options: {} })
    Effect.runSync(wait)
    stepBack()
    const next = Effect.runFork(wait)
    advance(999)
    expect(next.pollUnsafe()).toBeUndefined()
    advance(1)
    expect(next.pollUnsafe()?._tag).toBe("Success")
  })

  it("a remembered value still expires on time", () => {
    const { clock, advance, stepBack } = steppingClock()
    const map = new ExpiringMap<string, number>({ clock, fork: () => {} }, 1000, 10)
    map.set("key", 1)
    stepBack()
    advance(999)
    expect(map.get("key")).toBe(1)
    advance(1)
    expect(map.get("key")).toBeUndefined()
  })

  it("an update's duration is still what it took", async () => {
    const { clock, advance, stepBack } = steppingClock()
    const handler = on("message").endpoint(() => (stepBack(), advance(2000)))
    const { bot } = await runBot(handler, { metrics: true }, clock)
    await bot.feed(textUpdate(1, "a"))
    expect(bot.metrics()).toMatch(/^teletree_update_duration_seconds_sum\S* 2$/m)
  })
})
