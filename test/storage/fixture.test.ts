import { expect, it } from "vitest"
import { commit, entry, everything, open } from "./backends.ts"
import { describeFixture } from "./fixture.ts"

const ENTRIES = [
  { key: "brief", value: "true", version: 2, expiresAt: 1_800_000_000_000 },
  { key: "json", value: '{"name":"Zoë 🌳","quote":"it\'s \\"so\\""}', version: 9_007_199_254_740_991 },
  { key: "text", value: "line one\nline: two", version: 1 },
]

describeFixture("v1", (load) => {
  it("opens a store of format version 1, and goes on writing to it", async () => {
    let time = 1_700_000_000_000
    const store = await open(await load(), () => time)
    expect(await everything(store)).toEqual(ENTRIES)
    expect(await commit(store, { checks: ENTRIES, puts: [entry("new")], deletes: ["text"] })).toBe(true)
    time = 1_800_000_000_000
    expect(await everything(store)).toEqual([ENTRIES[1], entry("new")])
  })
})
