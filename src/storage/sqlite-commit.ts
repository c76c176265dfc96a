import type { Database } from "better-sqlite3"
import type { Batch } from "./store.ts"

/** The condition that an entry has not expired. Its parameter is the time. */
export const LIVE = "(expires_at IS NULL OR expires_at > ?)"

type Columns = [value: string, version: number, expiresAt: number | null]

const UPSERT = `INSERT OR FAIL INTO teletree_entries (key, value, version, expires_at) VALUES (?, ?, ?, ?) ON CONFLICT (key)
  DO UPDATE SET value = excluded.value, version = excluded.version, expires_at = excluded.expires_at`

/** Thrown to roll a transaction back. */
const conflict = new Error("A check failed.")

/** Prepares a store's `commit`. A key that is both checked and written takes one statement, which does both. */
export function prepareCommit(db: Database): (batch: Batch, time: number) => boolean {
  const versionOf = db
    .prepare<[string, number], number>(`SELECT version FROM teletree_entries WHERE key = ? AND ${LIVE}`)
    .pluck()
  const put = db.prepare<[string, ...Columns]>(UPSERT)
  const putIfAbsent = db.prepare<[string, ...Columns, number]>(`${UPSERT} WHERE expires_at <= ?`)
  const putIfAt = db.prepare<[...Columns, string, number, number]>(
    `UPDATE teletree_entries SET value = ?, version = ?, expires_at = ? WHERE key = ? AND version = ? AND ${LIVE}`,
  )
  const remove = db.prepare<[string]>("DELETE FROM teletree_entries WHERE key = ?")
  const removeIfAt = db.prepare<[string, number, number]>(
    `DELETE FROM teletree_entries WHERE key = ? AND version = ? AND ${LIVE}`,
  )

  const apply = db.transaction(({ checks, puts, deletes }: Batch, time: number): void => {
    // `null` stands for a key that must be absent.
    const expected = new Map<string, number | null>()
    for (const { key, version = null } of checks) {
      const earlier = expected.get(key)
      demand(earlier === undefined || earlier === version)
      expected.set(key, version)
    }
    for (const key of deletes) {
      const before = expected.get(key)
      if (before === undefined) remove.run(key)
      // One that must be absent has nothing to remove, and is checked below.
      else if (before !== null) demand(expected.delete(key) && removeIfAt.run(key, before, time).changes > 0)
    }
    for (const { key, value, version, expiresAt = null } of puts) {
      const before = expected.get(key)
      expected.delete(key)
      if (before === undefined) put.run(key, value, version, expiresAt)
      else if (before === null) demand(putIfAbsent.run(key, value, version, expiresAt, time).changes > 0)
      else demand(putIfAt.run(value, version, expiresAt, key, before, time).changes > 0)
    }
    for (const [key, before] of expected) demand((versionOf.get(key, time) ?? null) === before)
  })

  return (batch, time) => {
    try {
      apply.immediate(batch, time)
      return true
    } catch (error) {
      if (error === conflict) return false
      throw error
    }
  }
}

function demand(holds: boolean): void {
  if (!holds) throw conflict
}
