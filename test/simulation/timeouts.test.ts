import { describe, expect, it } from "vitest"
import { Supervisor } from "./bot-process.ts"
import { storageFaults } from "./storage.ts"
import { dialogues } from "./workloads/dialogues.ts"
import { notes } from "./workloads/messages.ts"
import { World } from "./world.ts"

// Orders of events that few random runs come upon. The dialogue's timeout is 10 s.

/** Plays the script under many seeds, and requires that no timeout fires. */
async function expectNoTimeout(script: (world: World) => Promise<void>) {
  for (let seed = 1; seed <= 12; seed++) {
    const world = new World(seed)
    await world.loop.run(world.random, async () => {
      const supervisor = new Supervisor(world, [dialogues(world), notes(world)])
      while (supervisor.current.bot === undefined) await world.loop.sleep(1000)
      await script(world)
      await world.loop.sleep(120_000)
    })
    const texts = world.telegram.delivered.map(({ text }) => text).filter((text) => /^(ends|timeout)/.test(text))
    expect(texts, `seed ${seed}`).toEqual([expect.stringMatching(/^ends-ask1 /)])
  }
}

async function untilAsked({ telegram, loop }: World) {
  while (!telegram.delivered.some(({ text }) => text === "done ask1")) await loop.sleep(50)
}

describe("an answer that is sent in time beats the timeout", () => {
  /** Another chat's message comes first, so that the poller is held up before it has the answer. */
  const answerDuring = (setOutage: (world: World, on: boolean) => void) =>
    expectNoTimeout(async (world) => {
      world.say(1, "ask")
      await untilAsked(world)
      await world.loop.sleep(500)
      setOutage(world, true)
      world.say(2, "note")
      await world.loop.sleep(500)
      world.say(1, "answer")
      await world.loop.sleep(world.random.int(20_000, 30_000))
      setOutage(world, false)
    })

  it("after an outage of Telegram", () =>
    answerDuring(({ telegram }, on) => {
      telegram.outage = on ? { kind: "502", sendsOnly: false, until: Infinity } : undefined
    }))

  it("when a short silent outage has swallowed the long poll", () =>
    expectNoTimeout(async (world) => {
      world.say(1, "ask")
      await untilAsked(world)
      await world.loop.sleep(world.random.int(500, 7000))
      world.telegram.outage = { kind: "black hole", sendsOnly: false, until: Infinity }
      world.say(1, "answer")
      await world.loop.sleep(world.random.int(200, 12_000))
      world.telegram.outage = undefined
    }))

  it.each(storageFaults)("after the storage has failed: %s", (fault) =>
    answerDuring(({ storage }, on) => {
      storage.fault = on ? fault : undefined
    }),
  )

  it("when an outage has held up the question", () =>
    expectNoTimeout(async (world) => {
      world.say(1, "ask")
      await world.nextHandler(5000)
      world.telegram.outage = { kind: "502", sendsOnly: false, until: Infinity }
      await world.loop.sleep(30_000)
      world.telegram.outage = undefined
      await untilAsked(world)
      await world.loop.sleep(5000)
      world.say(1, "answer")
    }))
})
