// A storage backend of your own: an append-only log with one line for each commit, replayed at start.
// It is for one process at a time, and never compacts its file.
import { appendFileSync, readFileSync, truncateSync } from "node:fs"
import type { Batch, Entry, Storage } from "teletree"

export function logFile(path: string): Storage {
  return {
    name: `log file ${path}`,
    durable: true,
    open({ now }) {
      const entries = new Map<string, Entry>()

      function apply({ puts, deletes }: Omit<Batch, "checks">): void {
        for (const key of deletes) entries.delete(key)
        for (const entry of puts) entries.set(entry.key, entry)
      }

      // An expired entry counts as absent everywhere, by the bot's clock.
      function live(key: string): Entry | undefined {
        const entry = entries.get(key)
        return (entry?.expiresAt ?? Infinity) > now() ? entry : undefined
      }

      // A last line without its newline is a commit that never finished.
      const log = readFileSync(path, { flag: "a+" })
      let size = log.lastIndexOf("\n") + 1
      for (const line of log.toString("utf8", 0, size).split("\n")) if (line !== "") apply(JSON.parse(line))

      return {
        read: (keys) => keys.map(live),
        commit({ checks, puts, deletes }) {
          if (checks.some(({ key, version }) => live(key)?.version !== version)) return false
          const line = `${JSON.stringify({ puts, deletes })}\n`
          truncateSync(path, size)
          // If this throws, nothing has changed, and the bot tries again.
          appendFileSync(path, line)
          size += Buffer.byteLength(line)
          apply({ puts, deletes })
          return true
        },
        scan: ({ from, to, limit }) =>
          [...entries.keys()]
            .filter((key) => from <= key && key < to)
            .sort()
            .flatMap((key) => live(key) ?? [])
            .slice(0, limit),
        close: () => entries.clear(),
      }
    },
  }
}
