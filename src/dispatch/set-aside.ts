import type { Update } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import type { Entry } from "../storage/store.ts"
import type { Engine } from "./engine.ts"
import { SetAside } from "./errors.ts"
import { hashOf, segment, setAsidePrefix } from "./keys.ts"
import { type InboxRecord, type Subject, type Task, taskOf } from "./task.ts"

/** An update, or a job, that is no longer tried because the process kept dying while it ran. */
export interface SetAsideEntry {
  readonly id: string
  /** Missing for a job or a timeout. */
  readonly update: Update | undefined
}

/** A task gets one replay beside the others and three alone. */
export const maxStarts = 4

export const setAside = Effect.fnUntraced(function* (
  { vault }: Engine,
  task: Task,
  subject: Subject,
): Effect.fn.Return<SetAside> {
  const { key, version } = task.ticket!
  // Two processes can give the same sequence number to entries of different lanes.
  const [taken] = yield* vault.read([setAsidePrefix + idOf(key)])
  const id = taken === undefined ? idOf(key) : `${idOf(key)}-${hashOf(key).toString(36)}`
  const record: InboxRecord = { lane: task.lane, update: subject.update, timer: subject.timer }
  const what = subject.update === undefined ? "A timer" : `Update ${subject.update.update_id}`
  const message = `${what} was set aside as "${id}": the process died ${maxStarts + 1} times while handling it. Once the cause is fixed, call bot.setAside.replay("${id}").`
  const entry = { key: setAsidePrefix + id, value: JSON.stringify(record), version: vault.nextVersion() }
  yield* vault.commit({ checks: [{ key, version }], puts: [entry], deletes: [key] })
  return new SetAside({ message, id })
})

/** Moves an inbox entry that cannot be read out of the way, as it is. */
export function setAsideDamaged({ vault }: Engine, entry: Entry): Effect.Effect<void> {
  const key = setAsidePrefix + idOf(entry.key)
  return Effect.andThen(
    vault.commit({ checks: [], puts: [{ ...entry, key }], deletes: [entry.key] }),
    Effect.logError(`The inbox entry ${entry.key} cannot be read. It is kept as ${key}.`),
  )
}

export function listSetAside({ vault }: Engine): Effect.Effect<ReadonlyArray<SetAsideEntry>> {
  return Effect.suspend(() => {
    const entries: Array<SetAsideEntry> = []
    const visit = (entry: Entry): number =>
      entries.push({ id: idOf(entry.key), update: taskOf(entry)?.subject?.update })
    return Effect.as(vault.forEach(setAsidePrefix, visit), entries)
  })
}

/** Puts an entry back at the end of its lane. False if there is none by that id. */
export const replaySetAside = Effect.fnUntraced(function* (engine: Engine, id: string): Effect.fn.Return<boolean> {
  const key = setAsidePrefix + segment(id)
  const [entry] = yield* engine.vault.read([key])
  const task = entry && taskOf({ ...entry, key })
  if (task !== undefined) yield* engine.inbox.admit([{ lane: task.lane, subject: task.subject!, from: task.ticket }])
  return task !== undefined
})

export const discardSetAside = Effect.fnUntraced(function* ({ vault }: Engine, id: string): Effect.fn.Return<boolean> {
  const key = setAsidePrefix + segment(id)
  const [entry] = yield* vault.read([key])
  if (entry !== undefined) yield* vault.commit({ checks: [], puts: [], deletes: [key] })
  return entry !== undefined
})

function idOf(key: string): string {
  return key.slice(key.lastIndexOf("/") + 1)
}
