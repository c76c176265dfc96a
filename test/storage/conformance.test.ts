import { describe, expect, it } from "vitest"
import { logFile } from "../../examples/custom-storage.ts"
import { type Entry, memory, type Storage, type Store } from "teletree"
import { storageConformance } from "../../src/testing/conformance.ts"
import { describeBackends, scratchFile } from "./backends.ts"

function conforms(make: () => Storage): void {
  for (const { name, run } of storageConformance(make)) it(name, () => expect(run()).resolves.toBeUndefined())
}

describeBackends("storage conformance", conforms)
describe("the custom storage example", () => conforms(() => logFile(scratchFile("bot.log"))))

describe("the suite", () => {
  const rewriting =
    (change: (entry: Entry) => Entry) =>
    (store: Store): Partial<Store> => ({ commit: (batch) => store.commit({ ...batch, puts: batch.puts.map(change) }) })

  const faults: Array<[fault: string, check: string, override: (store: Store) => Partial<Store>]> = [
    [
      "skips checks for absent keys",
      "passes a check only",
      (store) => ({ commit: (batch) => store.commit({ ...batch, checks: batch.checks.filter((c) => c.version) }) }),
    ],
    [
      "deletes before it checks",
      "applies nothing",
      (store) => ({
        async commit(batch) {
          await store.commit({ checks: [], puts: [], deletes: batch.deletes })
          return store.commit(batch)
        },
      }),
    ],
    [
      "checks and writes in two steps",
      "lets exactly one",
      (store) => ({
        commit: async (batch) =>
          (await store.commit({ ...batch, puts: [], deletes: [] })) && store.commit({ ...batch, checks: [] }),
      }),
    ],
    [
      "sorts by locale",
      "tells all keys apart",
      (store) => ({ scan: async (range) => (await store.scan(range)).toSorted((a, b) => a.key.localeCompare(b.key)) }),
    ],
    [
      "includes the end of a range",
      "scans from the start",
      (store) => ({ scan: (range) => store.scan({ ...range, to: `${range.to} ` }) }),
    ],
    [
      "caps a scan",
      "takes thousands",
      (store) => ({ scan: (range) => store.scan({ ...range, limit: Math.min(range.limit, 1000) }) }),
    ],
    [
      "leaves gaps out of a read",
      "reads entries in the order",
      (store) => ({ read: async (keys) => (await store.read(keys)).filter(Boolean) }),
    ],
    ["ignores expiry", "treats an entry as absent", rewriting((entry) => ({ ...entry, expiresAt: undefined }))],
    ["has 32-bit versions", "keeps and compares", rewriting((entry) => ({ ...entry, version: entry.version >>> 0 }))],
    ["trims values", "keeps any text", rewriting((entry) => ({ ...entry, value: entry.value.trim() }))],
    ["grants every claim", "keeps rivals", () => ({ claim: () => true })],
  ]

  async function failures(make: () => Storage): Promise<Array<string>> {
    const failed: Array<string> = []
    for (const { name, run } of storageConformance(make)) await run().catch(() => failed.push(name))
    return failed
  }

  it.each(faults)("catches a backend that %s", async (_, check, override) => {
    const broken = (): Storage => {
      const sound = memory()
      return {
        ...sound,
        async open(context) {
          const store = await sound.open(context)
          return { ...store, ...override(store) }
        },
      }
    }
    expect(await failures(broken)).toContainEqual(expect.stringContaining(check))
  })

  it("catches a backend that reads the system's clock", async () => {
    const failed = await failures(() => ({ ...memory(), open: () => memory().open({ now: Date.now }) }))
    expect(failed).toContainEqual(expect.stringContaining("treats an entry as absent"))
  })

  it("catches a backend that only says it is durable", async () => {
    const failed = await failures(() => ({ name: "liar", durable: true, open: (context) => memory().open(context) }))
    expect(failed).toEqual([expect.stringContaining("opened again")])
  })
})
