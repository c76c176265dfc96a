import { join } from "node:path"
import { testBot } from "teletree/testing"
import { describe, expect, it, onTestFinished, vi } from "vitest"
import { serveSimulator } from "../support/bot.ts"
import { loadExample } from "../support/examples.ts"
import { scratchFolder, spawnBot } from "../support/process.ts"
import { textsTo } from "./support.ts"

/** Starting a process under tsx is slow on a busy machine. */
const eventually = <A>(read: () => A) => expect.poll(read, { timeout: 100_000 })

async function onSqlite(example: string) {
  const { sim, env, sent } = await serveSimulator()
  const BOT_STORAGE = `sqlite:${join(scratchFolder(), "bot.db")}`
  return { sim, sent, start: () => spawnBot(`examples/${example}.ts`, { ...env, BOT_STORAGE, ADMINS: "@boss" }) }
}

describe("the reminder example", { timeout: 240_000 }, () => {
  it("saves a reminder and sends it on time", async () => {
    const bot = await testBot((await loadExample("reminder")).handler)
    const ann = bot.user()
    expect((await ann.send("/remind 90 make <b>tea</b>")).replies).toEqual(["Saved."])
    expect((await ann.send("/remind -5 tea")).replies).toEqual([expect.stringContaining("Usage: /remind")])
    expect((await bot.advance("89 seconds")).replies).toEqual([])
    expect((await bot.advance("1 second")).replies).toEqual(["Reminder: make <b>tea</b>"])
  })

  it("sends a reminder that fell due after a SIGKILL, once", async () => {
    const { sim, start } = await onSqlite("reminder")
    const ann = sim.user()
    const reminders = () => textsTo(sim, ann.id).filter((text) => text === "Reminder: tea")
    const first = start()
    ann.send("/remind 3 tea")
    // The second answer shows that the first update has committed.
    ann.send("/remind 9999 later")
    await eventually(() => textsTo(sim, ann.id).length).toBeGreaterThanOrEqual(2)
    await first.kill()
    const before = reminders().length
    const second = start()
    ann.send("/remind 3 last")
    await eventually(() => textsTo(sim, ann.id)).toContain("Reminder: last")
    expect(await second.kill("SIGTERM")).toBe(0)
    // On a machine that stalls for 3 s, the kill may come after the reminder.
    expect(before === 0 ? [1] : [1, 2]).toContain(reminders().length)
  })
})

describe("the broadcast example", { timeout: 240_000 }, () => {
  it("lets only an admin broadcast, and tells them how it went", async () => {
    vi.stubEnv("ADMINS", "@boss")
    onTestFinished(() => void vi.unstubAllEnvs())
    const bot = await testBot((await loadExample("broadcast")).handler)
    const [boss, ann] = [bot.user({ username: "boss" }), bot.user()]
    expect((await ann.send("/broadcast spam")).replies).toEqual(["You will get the news here."])
    await boss.send("/broadcast We open at 9.")
    expect([ann.last?.text, boss.last?.text]).toEqual(["We open at 9.", "Broadcast done: 2 sent, 0 blocked, 0 failed."])
    expect((await boss.send("/progress")).replies).toEqual(["Nothing is being sent."])
  })

  it.each([
    ["SIGKILL", 25],
    ["SIGTERM", 0],
  ] as const)("resumes after %s, and at most %i chats get it twice", async (signal, bound) => {
    const { sim, sent, start } = await onSqlite("broadcast")
    const users = Array.from({ length: 149 }, () => sim.user())
    for (const user of users) user.send("/start")
    const first = start()
    await eventually(() => sent().length).toBe(149)
    const news = () => sent().flatMap(({ text, chat_id }) => (text === "News" ? [chat_id] : []))
    // The last send of a page is the worst moment: all of it is out, and none of it is committed.
    let count = 0
    sim.stub("sendMessage", ({ text }, original) => {
      if (text === "News" && ++count === 50) void first.kill(signal)
      return original()
    })
    const boss = sim.user({ username: "boss" })
    boss.send("/broadcast News")
    await first.exited
    expect(news().length).toBeLessThan(150)
    start()
    await eventually(() => textsTo(sim, boss.id)).toContain("Broadcast done: 150 sent, 0 blocked, 0 failed.")
    expect([new Set(news()).size, news().length - 150]).toEqual([150, bound])
  })
})
