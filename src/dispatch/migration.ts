import * as Effect from "effect/Effect"
import type { Entry } from "../storage/store.ts"
import { canMigrate, chatOwner, movedKey } from "./keys.ts"
import type { Vault } from "./vault.ts"

/**
 * Moves everything of a group to the supergroup that it has become, atomically, and leaves a marker by which later
 * reads, writes and timers follow. Both notices and a refused send lead here; all but the first find nothing to move.
 */
export const migrate = Effect.fnUntraced(function* (vault: Vault, from: number, to: number): Effect.fn.Return<void> {
  if (!canMigrate(from) || !Number.isSafeInteger(to) || to === from) return
  const marker = movedKey(from)
  const [oldOwner, newOwner] = [chatOwner(from), chatOwner(to)]
  while (true) {
    const entries: Array<Entry> = []
    yield* vault.forEach(oldOwner, (entry) => entries.push(entry))
    const targets = entries.map(({ key }) => newOwner + key.slice(oldOwner.length))
    const [moved, ...taken] = yield* vault.read([marker, ...targets])
    // A write that landed between the scan and the marker is picked up by one more round.
    if (moved !== undefined && entries.length === 0) return
    const version = vault.nextVersion()
    const copies = entries.map((entry, index) => ({
      ...entry,
      version,
      // What the supergroup has written meanwhile stands, and the group's value is kept beside it.
      key: taken[index] === undefined ? targets[index]! : supersededKey(newOwner, targets[index]!),
    }))
    yield* vault.commit({
      checks: [...entries, ...targets.map((key, index) => ({ key, version: taken[index]?.version }))],
      puts: [{ key: marker, value: String(to), version }, ...copies],
      deletes: entries.map(({ key }) => key),
    })
  }
})

/** Where a group's value is kept if its supergroup has already used this key. */
export function supersededKey(owner: string, key: string): string {
  return `${owner}superseded/${key.slice(owner.length)}`
}

/** The id that a chat has now. */
export function currentChatId(vault: Vault, chatId: number): Effect.Effect<number> {
  if (!canMigrate(chatId)) return Effect.succeed(chatId)
  return Effect.map(vault.read([movedKey(chatId)]), ([marker]) =>
    marker === undefined ? chatId : Number(marker.value),
  )
}
