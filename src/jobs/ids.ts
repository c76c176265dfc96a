import { sortable } from "../dispatch/keys.ts"
import type { Turn } from "../dispatch/turn.ts"

/** An id that is short enough for a button's data and that sorts by the time it was made. */
export function newId(turn: Turn): string {
  return sortable(Math.floor(turn.now())).slice(-9) + sortable(turn.engine.vault.nextVersion()).slice(-7)
}

/** Refuses a name that would hide a value which every handler is given. */
export function checkName(kind: "job" | "broadcast", name: unknown): void {
  if (typeof name === "string" && name !== "" && !given.includes(name)) return
  throw new TypeError(
    `The ${kind} "${String(name)}" needs another name: handlers get it under that name, beside ${given.join(", ")}.`,
  )
}

const given = ["update", "api", "me", "chat", "from", "here", "reply", "message", "payload", "run"]
