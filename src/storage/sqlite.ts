import type { Database } from "better-sqlite3"
import { loadDriver } from "./errors.ts"
import { LIVE, prepareCommit } from "./sqlite-commit.ts"
import { openDatabase } from "./sqlite-file.ts"
import type { Entry, Storage, Store, StoreContext } from "./store.ts"
import { startSweeping, SWEEP_STEP } from "./sweep.ts"

/** Options of {@link sqlite}. */
export interface SqliteOptions {
  /**
   * `"normal"`, the default, survives a killed process, but a power loss may undo the last commits. `"full"` waits for
   * the disk at every commit and survives both.
   */
  readonly synchronous?: "normal" | "full" | undefined
}

/** Keeps state in an SQLite database. Needs the package `better-sqlite3`. */
export function sqlite(path: string, { synchronous = "normal" }: SqliteOptions = {}): Storage {
  if (path === ":memory:") throw new Error("sqlite() needs the path of a file. For state in memory, use memory().")
  if (synchronous !== "normal" && synchronous !== "full") throw new Error('synchronous must be "normal" or "full".')
  const name = `SQLite database ${path}`
  return {
    name,
    durable: true,
    async open(context) {
      const driver = await loadDriver("better-sqlite3", () => import("better-sqlite3"))
      return openDatabase(driver.default, { name, path, synchronous }, (db, close) => storeOf(db, close, context))
    },
  }
}

type Row = [value: string, version: number, expiresAt: number | null]

function storeOf(db: Database, closeDatabase: () => void, { now }: StoreContext): Store {
  const select = db
    .prepare<[string, number], Row>(`SELECT value, version, expires_at FROM teletree_entries WHERE key = ? AND ${LIVE}`)
    .raw()
  // A bare parameter as the limit would make SQLite plan the statement again on every run.
  const selectRange = db
    .prepare<[string, string, number, number], [...Row, key: string]>(
      `SELECT value, version, expires_at, key FROM teletree_entries
       WHERE key >= ? AND key < ? AND ${LIVE} ORDER BY key LIMIT ? + 0`,
    )
    .raw()
  const sweep = db.prepare<[number]>(
    `DELETE FROM teletree_entries
     WHERE key IN (SELECT key FROM teletree_entries WHERE expires_at <= ? LIMIT ${SWEEP_STEP})`,
  )

  const read = (keys: ReadonlyArray<string>): Array<Entry | undefined> => {
    const time = now()
    return keys.map((key) => {
      const row = select.get(key, time)
      return row && entryOf(key, row)
    })
  }
  const readTogether = db.transaction(read)
  const commit = prepareCommit(db)
  const stopSweeping = startSweeping(() => sweep.run(now()).changes === SWEEP_STEP)

  return {
    // One transaction takes the file locks once, where separate statements would take them for every key.
    read: (keys) => (keys.length > 1 ? readTogether(keys) : read(keys)),
    commit: (batch) => commit(batch, now()),
    scan: ({ from, to, limit }) =>
      selectRange.all(from, to, now(), Math.min(limit, Number.MAX_SAFE_INTEGER)).map((row) => entryOf(row[3], row)),
    close() {
      stopSweeping()
      closeDatabase()
    },
  }
}

function entryOf(key: string, row: readonly [...Row, ...Array<unknown>]): Entry {
  return { key, value: row[0], version: row[1], expiresAt: row[2] ?? undefined }
}
