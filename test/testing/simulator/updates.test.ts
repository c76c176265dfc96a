import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { describe, expect, it } from "vitest"
import { createSimulator } from "../../../src/testing/simulator/index.ts"
import { start } from "./harness.ts"

const ids = (updates: Array<{ update_id: number }>) => updates.map(({ update_id }) => update_id)

async function withThree() {
  const started = await start()
  for (const text of ["a", "b", "c"]) started.ann.send(text)
  return started
}

describe("getUpdates", () => {
  it("confirms by offset, not by receiving", async () => {
    const { call, sim } = await withThree()
    expect(ids(await call("getUpdates"))).toEqual([100, 101, 102])
    expect(ids(await call("getUpdates", { offset: 102 }))).toEqual([102])
    expect(ids(sim.pending())).toEqual([102])
  })

  it("keeps only the newest for a negative offset", async () => {
    const { call, sim } = await withThree()
    expect(ids(await call("getUpdates", { offset: -2, limit: 0 }))).toEqual([101])
    expect(ids(sim.pending())).toEqual([101, 102])
  })

  it("ignores an offset more than 10 ahead, and obeys a nearer one", async () => {
    const { call, sim } = await withThree()
    expect(ids(await call("getUpdates", { offset: 114 }))).toEqual([100, 101, 102])
    expect(await call("getUpdates", { offset: 113 })).toEqual([])
    expect(sim.pending()).toEqual([])
  })

  it("gives one update to the same offset within half a second", async () => {
    const { call, advance } = await withThree()
    await call("getUpdates")
    await advance(499)
    expect(await call("getUpdates")).toHaveLength(1)
    await advance(499)
    expect(await call("getUpdates")).toHaveLength(1)
    await advance(500)
    expect(await call("getUpdates")).toHaveLength(3)
  })

  it.each([
    [0, 3000],
    [500, 50_000],
  ])("holds a repeated empty poll with timeout %i for %i ms", async (timeout, held) => {
    const { call, advance, sim } = await start()
    await call("getUpdates")
    const poll = call("getUpdates", { timeout })
    await expect.poll(() => sim.calls.length).toBe(2)
    await advance(held - 1)
    expect(sim.calls[1]).not.toHaveProperty("result")
    await advance(1)
    expect(await poll).toEqual([])
  })

  it.each([
    ["its answer", false, []],
    ["its deadline, if no answer comes", true, "OutcomeUnknown"],
  ])("ends a poll by %s when the clock jumps", async (_, silent, outcome) => {
    const { sim, wire, clock, advance } = await start()
    if (silent) sim.stub("getUpdates", () => new Promise(() => {}))
    const poll = wire.send({ method: "getUpdates", params: { timeout: 30 }, options: { timeout: 40_000 } })
    const ended = Effect.runPromise(Effect.provideService(poll, Clock.Clock, clock)).catch((error) => error.reason)
    await expect.poll(() => sim.calls.length).toBe(1)
    await advance("1 hour")
    expect(await ended).toEqual(outcome)
  })

  it("wakes a waiting poll with a whole album", async () => {
    const { call, sim, ann } = await start()
    const poll = call("getUpdates", { timeout: 30 })
    await expect.poll(() => sim.calls.length).toBe(1)
    const made = ann.sendAlbum(3)
    expect(await poll).toEqual(made)
    expect(new Set(made.map(({ message }) => message?.media_group_id)).size).toBe(1)
  })

  it("gives the 409 to the older poll, and holds a second 409 for 3 s", async () => {
    const { refused, sim, advance } = await start()
    const [first, second] = [1, 2, 3].map(() => refused("getUpdates", { timeout: 30 }))
    expect(await first).toMatch(/^Conflict: terminated by other getUpdates request; make sure/)
    await expect.poll(() => sim.calls.length).toBe(3)
    await advance(2999)
    expect(sim.calls[1]?.error).toBeUndefined()
    await advance(1)
    expect(await second).toMatch(/^Conflict/)
  })

  it("stores allowed_updates and filters on entry", async () => {
    const { call, ann, sim } = await start()
    ann.send("queued before")
    expect(ann.react(1, "👍")).toEqual([])
    await call("getUpdates", { allowed_updates: ["message_reaction"] })
    await call("getUpdates", { allowed_updates: "{broken" })
    expect(ann.send("filtered")).toEqual([])
    expect(ann.react(1, "🔥")).toHaveLength(1)
    await call("getUpdates", { allowed_updates: ["unheard_of"] })
    ann.send("default again")
    expect(sim.pending().map(({ message }) => message?.text)).toEqual(["queued before", undefined, "default again"])
  })

  it("lets updates expire by kind", async () => {
    const { ann, sim, advance } = await start()
    ann.queryInline("x")
    ann.send("a")
    ann.pressData("d", 1)
    await advance("31 seconds")
    expect(ids(sim.pending())).toEqual([101, 102])
    await advance("120 seconds")
    expect(ids(sim.pending())).toEqual([101])
    await advance("1 day")
    expect(sim.pending()).toEqual([])
  })

  it("draws the first id from the seed", () => {
    const first = (seed: number) => createSimulator({ seed }).user().send("a")[0]?.update_id
    expect(first(7)).toBe(first(7))
    expect(first(7)).not.toBe(first(8))
    expect(first(7)).toBeGreaterThan(2_000_000)
  })
})

describe("push", () => {
  it("makes chats, messages, topics and queries known", async () => {
    const { sim, call } = await start()
    const from = { id: 7, is_bot: false, first_name: "Bo" }
    const chat = { id: -5, type: "supergroup", title: "G", is_forum: true }
    sim.push({
      message: { message_id: 40, date: 1, chat, from, text: "x", message_thread_id: 9, is_topic_message: true },
    })
    sim.push({ callback_query: { id: "q", from, data: "d" } })
    const reply = await call("sendMessage", { chat_id: -5, text: "y", reply_parameters: { message_id: 40 } })
    expect(reply).toMatchObject({ message_id: 41, message_thread_id: 9, reply_to_message: { text: "x" } })
    await call("answerCallbackQuery", { callback_query_id: "q", text: "ok" })
    expect(sim.user({ id: 7 }).view().toasts).toEqual([{ text: "ok", alert: false }])
  })

  it.each([{ message: { text: "no chat" } }, { message: null }, { callback_query: {} }, { new_kind: 5 }, {}])(
    "passes %j through",
    async (raw) => {
      const { sim, call } = await start()
      sim.push(raw)
      expect(await call("getUpdates")).toEqual([{ ...raw, update_id: 100 }])
    },
  )
})
