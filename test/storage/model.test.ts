import fc from "fast-check"
import { expect, it } from "vitest"
import type { Entry } from "teletree"
import { describeBackends } from "./backends.ts"

const key = fc.string({ unit: fc.constantFrom("a", "B", ":"), maxLength: 2 })
const change = fc.record({
  key,
  value: fc.option(fc.oneof(fc.json({ maxDepth: 2 }), fc.string())),
  lifetime: fc.option(fc.integer({ min: -1, max: 6 }), { freq: 2 }),
})
const step = fc.record({
  wait: fc.nat(2),
  checks: fc.array(fc.record({ key, lag: fc.constantFrom(0, 0, 0, 0, 1) }), { maxLength: 3 }),
  changes: fc.uniqueArray(change, { selector: (one) => one.key, maxLength: 5 }),
  reopen: fc.nat(14).map((n) => n === 7),
  keys: fc.array(key, { maxLength: 5 }),
  range: fc.record({ from: key, to: fc.oneof(key, fc.constant("z")), limit: fc.integer({ min: 1, max: 8 }) }),
})

describeBackends("the storage model", (make) => {
  it("behaves like a sorted map under random commits, waits and restarts", async () => {
    const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 30 }), async (steps) => {
      let time = 1000
      let version = 1
      const model = new Map<string, Entry>()
      const live = (name: string): Entry | undefined =>
        (model.get(name)?.expiresAt ?? Infinity) > time ? model.get(name) : undefined
      const storage = make()
      let store = await storage.open({ now: () => time })
      try {
        for (const { wait, checks, changes, reopen, keys, range } of steps) {
          time += wait
          const batch = {
            checks: checks.map(({ key, lag }) => ({ key, version: lag ? version : live(key)?.version })),
            puts: changes.flatMap(({ key, value, lifetime }) =>
              value === null
                ? []
                : { key, value, version: ++version, expiresAt: lifetime === null ? undefined : time + lifetime },
            ),
            deletes: changes.filter(({ value }) => value === null).map(({ key }) => key),
          }
          const passes = batch.checks.every((check) => live(check.key)?.version === check.version)
          expect(await store.commit(batch)).toBe(passes)
          if (passes) for (const name of batch.deletes) model.delete(name)
          if (passes) for (const entry of batch.puts) model.set(entry.key, entry)
          if (reopen) {
            await store.close()
            store = await storage.open({ now: () => time })
          }
          expect(await store.read(keys)).toEqual(keys.map(live))
          const inRange = [...model.keys()].filter((name) => range.from <= name && name < range.to && live(name))
          expect(await store.scan(range)).toEqual(inRange.sort().slice(0, range.limit).map(live))
        }
      } finally {
        await store.close()
      }
    })
    await fc.assert(property, { seed: 3, numRuns: 20 })
  })

  it("judges a check alike whether its key is also written, deleted or left", async () => {
    let time = 1000
    const store = await make().open({ now: () => time })
    const cases = ["absent", "lasting", "expiring", "expired"].flatMap((held) =>
      [[undefined], [1], [9], [1, 1], [1, undefined]].flatMap((versions) =>
        ["put", "delete", "leave"].map((change) => ({ held, versions, change })),
      ),
    )
    try {
      for (const [index, { held, versions, change }] of cases.entries()) {
        const [key, witness] = [`key ${index}`, `witness ${index}`]
        const expiresAt = { expiring: time + 2, expired: time + 1 }[held]
        if (held !== "absent")
          await store.commit({ checks: [], puts: [{ key, value: "old", version: 1, expiresAt }], deletes: [] })
        time++
        const before = held === "lasting" || held === "expiring" ? 1 : undefined
        const applied = await store.commit({
          checks: versions.map((version) => ({ key, version })),
          puts: [witness, ...(change === "put" ? [key] : [])].map((key) => ({ key, value: "new", version: 2 })),
          deletes: change === "delete" ? [key] : [],
        })
        const after = (await store.read([key, witness])).map((entry) => entry?.version)
        const passes = versions.every((version) => version === before)
        expect({ applied, after }, JSON.stringify(cases[index])).toEqual({
          applied: passes,
          after: passes ? [{ put: 2, leave: before }[change], 2] : [before, undefined],
        })
      }
    } finally {
      await store.close()
    }
  })
})
