import type { Batch, Storage } from "teletree"
import { durableMemory } from "./bot.ts"

/** A durable storage that can be made to fail, and that can be looked into. */
export function flakyStorage(inner: Storage = durableMemory()) {
  let scanAll: () => Promise<Record<string, string>>
  const flaky = {
    name: "flaky",
    durable: true,
    /** Which operations fail. */
    down: "nothing" as "nothing" | "commits" | "everything",
    /** The next commit that matches is applied, but its answer is lost. */
    loseAnswerOf: undefined as ((batch: Batch) => boolean) | undefined,
    commits: [] as Array<Batch>,
    reads: [] as Array<string>,
    /** The entries whose keys contain the text, without the bot's id. */
    async entries(containing = "") {
      return Object.fromEntries(Object.entries(await scanAll()).filter(([key]) => key.includes(containing)))
    },
    async open(context: Parameters<Storage["open"]>[0]) {
      const store = await inner.open(context)
      const check = (isCommit: boolean) => {
        if (flaky.down === "everything" || (isCommit && flaky.down === "commits")) throw new Error("disk full")
      }
      scanAll = async () => {
        const entries = await store.scan({ from: "0", to: "~", limit: 1e6 })
        return Object.fromEntries(entries.map(({ key, value }) => [key.replace(/^\d+\//, ""), value]))
      }
      return {
        read: async (keys: ReadonlyArray<string>) => {
          check(false)
          flaky.reads.push(...keys)
          return store.read(keys)
        },
        scan: async (range: Parameters<typeof store.scan>[0]) => (check(false), store.scan(range)),
        commit: async (batch: Batch) => {
          check(true)
          flaky.commits.push(batch)
          const applied = await store.commit(batch)
          if (!flaky.loseAnswerOf?.(batch)) return applied
          flaky.loseAnswerOf = undefined
          throw new Error("connection reset")
        },
        close: () => store.close(),
      }
    },
  }
  return flaky
}
