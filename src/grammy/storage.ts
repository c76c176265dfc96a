import { checkNames, requireOption } from "../base/option-checks.ts"
import type { HandlerContext } from "../dispatch/feature.ts"
import { botOwner, chatOwner, referencePrefix, segment, userOwner } from "../state/keys.ts"
import { current } from "./current.ts"

/** A grammY storage adapter. */
export interface GrammyStorage<T> {
  read(key: string): Promise<T | undefined>
  write(key: string, value: T): Promise<void>
  delete(key: string): Promise<void>
}

/**
 * A storage for grammY's sessions and conversations that keeps them in the bot's storage, as JSON. Their changes commit
 * with the update. A key that it does not have yet is read from `from`, the adapter that the bot used before.
 *
 * @example
 * ```ts
 * import { session } from "grammy"
 * import { grammyStorage } from "teletree/grammy"
 *
 * session({ initial: () => ({ count: 0 }), storage: grammyStorage<{ count: number }>("session") })
 * ```
 */
export function grammyStorage<T>(
  name: string,
  options: { readonly from?: { read(key: string): T | undefined | PromiseLike<T | undefined> } | undefined } = {},
): GrammyStorage<T> {
  if (typeof name !== "string" || name === "")
    throw new TypeError('grammyStorage needs a name to store under, such as "session".')
  checkNames("grammyStorage", options, ["from"])
  const { from } = options
  requireOption("from", from, from === undefined || typeof from?.read === "function", "a grammY storage adapter")
  const path = `grammy/${segment(name)}`
  const put = async (key: string, json: string | undefined, isCopy = false): Promise<void> => {
    const ctx = context()
    const stored = storedKey(path, key)
    const before = await ctx.bind(ctx.tx.get(stored))
    // grammY writes every session that it has read.
    if (json === before) return
    await ctx.bind(
      ctx.tx.update(stored, (fresh) => {
        if (fresh?.value === before) return json === undefined ? undefined : { value: json }
        if (isCopy) return fresh
        throw new Error(
          `Two updates changed the grammY data "${name}" at the key "${key}" at once. Make them take turns with the lane option, as sequentialize did.`,
        )
      }),
    )
    if (!stored.startsWith(botOwner)) return
    // A key that holds the id of the chat or the user at hand is erased with them.
    const { chat, from: user } = ctx.values
    const ids = key.match(/\d+/g) ?? []
    const holds = ({ id }: { readonly id: number }): boolean => ids.some((digits) => Number(digits) === Math.abs(id))
    for (const owner of [chat && holds(chat) && chatOwner(chat.id), user && holds(user) && userOwner(user.id)]) {
      if (owner) ctx.tx.set(referencePrefix(owner) + stored, json && stored)
    }
  }
  return {
    async read(key) {
      const ctx = context()
      const json = await ctx.bind(ctx.tx.get(storedKey(path, key)))
      if (json !== undefined) return json === deleted ? undefined : (JSON.parse(json) as T)
      const old = await from?.read(key)
      if (old !== undefined) await put(key, JSON.stringify(old), true)
      return old
    },
    write: async (key, value) => put(key, JSON.stringify(value)),
    // Without a mark, the next read would bring the old adapter's value back.
    delete: (key) => put(key, from === undefined ? undefined : deleted),
  }
}

const deleted = "null"

/** grammY's default key is the chat's id. Such a value is kept under that chat, and so moves and is erased with it. */
function storedKey(path: string, key: string): string {
  return /^-?[1-9]\d{0,15}$/.test(key) ? chatOwner(Number(key)) + path : `${botOwner}${path}/${segment(key)}`
}

function context(): HandlerContext {
  const ctx = current.getStore()
  if (ctx === undefined) throw new Error("A grammyStorage works only in code that fromGrammy runs for an update.")
  return ctx
}
