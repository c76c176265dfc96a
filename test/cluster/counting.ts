import { expect } from "vitest"
import { serveSimulator } from "../support/bot.ts"
import { spawnBot } from "../support/process.ts"

export type Instance = ReturnType<typeof spawnBot>

export const patiently = { timeout: 120_000, interval: 20 }

/** Users who write m1, m2, ... to processes that answer "1 m1", "2 m2", ... */
export async function counting(file: string, chats: number, env: Record<string, string | undefined>) {
  const { sim, sent, env: telegram } = await serveSimulator()
  const users = Array.from({ length: chats }, () => sim.user())
  const instances: Array<Instance> = []
  let rounds = 0
  const say = (id: number, text: string) => {
    const from = { id, is_bot: false, first_name: "User" }
    return sim.push({ message: { message_id: 1e6 + rounds, date: 1, chat: { ...from, type: "private" }, from, text } })
  }
  const answered = () => new Set(sent().map(({ chat_id, text }) => `${String(chat_id)} ${String(text)}`)).size
  const isAlive = ({ child }: Instance) => child.exitCode === null && child.signalCode === null
  const spawn = () => {
    const instance = spawnBot(file, { ...telegram, ...env })
    instances.push(instance)
    return instance
  }
  const write = (count: number) => {
    for (const end = rounds + count; rounds < end;) {
      rounds++
      for (const { info } of users) say(info.id, `m${rounds}`)
    }
  }
  const leaders = () =>
    instances.filter((one) => isAlive(one) && /instance leads[^]*$/.test(one.stderr.split("no longer leads").at(-1)!))
  return {
    sim,
    sent,
    say,
    instances,
    spawn,
    write,
    leaders,
    alive: () => instances.filter(isAlive),
    async join(count = 1) {
      const joined = Array.from({ length: count }, spawn)
      for (const one of joined) await expect.poll(() => one.stderr, patiently).toContain("is running")
      await expect.poll(() => leaders().length, patiently).toBeGreaterThan(0)
      return joined
    },
    /** Waits until so many more replies have come. */
    async progress(count: number) {
      const goal = Math.min(answered() + count, rounds * chats)
      await expect.poll(answered, patiently).toBeGreaterThanOrEqual(goal)
    },
    /** A last message shows each chat's count. Gives the number of replies that were sent more than once. */
    async expectExact() {
      write(1)
      const last = () =>
        new Set(sent().flatMap(({ chat_id, text }) => (String(text).endsWith(` m${rounds}`) ? [chat_id] : [])))
      await expect.poll(() => last().size, patiently).toBe(chats)
      const expected = Array.from({ length: rounds }, (_, index) => `${index + 1} m${index + 1}`)
      const all = sent()
      for (const { info } of users) {
        const texts = [...new Set(all.filter(({ chat_id }) => chat_id === info.id).map(({ text }) => String(text)))]
        expect(texts).toEqual(expected)
      }
      return all.length - rounds * chats
    },
  }
}
