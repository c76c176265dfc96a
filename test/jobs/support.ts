import type { Storage } from "teletree"
import type { TestBot } from "teletree/testing"
import { durableMemory } from "../support/bot.ts"

/** The texts that have arrived in a chat. */
export function textsTo({ calls }: Pick<TestBot, "calls">, chatId: number) {
  const sent = calls.filter(
    ({ method, params, result }) => method === "sendMessage" && result && params.chat_id === chatId,
  )
  return sent.map(({ params }) => params.text)
}

/** A durable storage whose keys and writes a test can look at. */
export function watchedStorage() {
  const inner = durableMemory()
  const keys = new Set<string>()
  const written: Array<string> = []
  const storage: Storage = {
    ...inner,
    open: async (context) => {
      const store = await inner.open(context)
      return {
        read: (wanted) => store.read(wanted),
        scan: (range) => store.scan(range),
        close: () => store.close(),
        commit: async (batch) => {
          if (!(await store.commit(batch))) return false
          for (const { key } of batch.puts) written.push(key)
          for (const { key } of batch.puts) keys.add(key)
          for (const key of batch.deletes) keys.delete(key)
          return true
        },
      }
    },
  }
  return { storage, written, keysLike: (pattern: RegExp) => [...keys].filter((key) => pattern.test(key)) }
}
