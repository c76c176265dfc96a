import * as Deferred from "effect/Deferred"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type { Entry } from "../storage/store.ts"
import type { Engine } from "./engine.ts"
import { inboxPrefix } from "./keys.ts"
import type { Lanes } from "./lanes.ts"
import { maxStarts, setAsideDamaged } from "./set-aside.ts"
import { type InboxRecord, type Task, taskOf } from "./task.ts"

// Nothing is written when a task starts in the normal course of things. Only the first task of a lane can have been
// running when the process died, so those are counted here instead. One that is found a second time is a suspect, and
// suspects run one by one: a further crash then counts against the one that caused it and no other.

interface Held {
  readonly task: Task
  readonly release: () => void
}

/** Queues what an earlier process left in the inbox. */
export const replayInbox = Effect.fnUntraced(function* (engine: Engine, lanes: Lanes): Effect.fn.Return<void> {
  const heads: Array<Held> = []
  const damaged: Array<Entry> = []
  yield* engine.vault.forEach(inboxPrefix, (entry) => {
    engine.inbox.continueAfter(entry.key)
    const task = taskOf(entry)
    if (task === undefined) damaged.push(entry)
    else lanes.add(task, (release) => heads.push({ task, release }))
  })
  for (const entry of damaged) yield* setAsideDamaged(engine, entry)
  if (heads.length === 0) return
  yield* Effect.logInfo(`Resuming ${lanes.pending} unfinished update${lanes.pending === 1 ? "" : "s"}.`)

  const onLastTry = heads.filter(({ task }) => task.starts === maxStarts - 1)
  const suspects = heads.filter(({ task }) => task.starts > 0 && task.starts !== maxStarts - 1)
  const others = heads.filter(({ task }) => task.starts === 0)
  // The next crash sets these aside, so nothing that could cause one may start beside them.
  if (onLastTry.length > 0) {
    yield* Effect.logWarning(
      "An update has been cut short again and again. The start waits up to 90 s for its last try.",
    )
    yield* tryInTurn(engine, onLastTry, "90 seconds")
  }
  // A slow suspect keeps the other suspects waiting, but not the bot.
  if (suspects.length > 0) yield* tryInTurn(engine, suspects, "5 seconds")
  yield* countStart(
    engine,
    others.map(({ task }) => task),
  )
  for (const { release } of others) release()
})

/** Runs suspects one by one, and waits for them as long as `patience` lasts. */
function tryInTurn(engine: Engine, suspects: ReadonlyArray<Held>, patience: Duration.Input): Effect.Effect<unknown> {
  const cleared = Deferred.makeUnsafe<void>()
  const trials = Effect.forEach(suspects, (suspect) => runAlone(engine, suspect), { discard: true })
  return Effect.suspend(() => {
    engine.fork(Effect.asVoid(Effect.andThen(trials, Deferred.succeed(cleared, undefined))))
    return Effect.timeoutOption(Deferred.await(cleared), patience)
  })
}

function runAlone(engine: Engine, { task, release }: Held): Effect.Effect<void> {
  return Effect.andThen(
    countStart(engine, [task]),
    Effect.callback<void>((resume) => {
      task.onDone = () => resume(Effect.void)
      release()
    }),
  )
}

/** Writes down that these tasks are about to be tried once more. */
export const countStart = Effect.fnUntraced(function* (
  { vault }: Engine,
  tasks: ReadonlyArray<Task>,
): Effect.fn.Return<void> {
  if (tasks.length === 0) return
  const version = vault.nextVersion()
  const puts = tasks.map(({ lane, subject, starts, ticket }) => {
    const record: InboxRecord = { lane, ...subject, starts: starts + 1 }
    return { key: ticket!.key, value: JSON.stringify(record), version }
  })
  yield* vault.commit({ checks: tasks.map(({ ticket }) => ticket!), puts, deletes: [] })
  // Reading back covers both a lost answer and an entry that another process has finished meanwhile.
  const found = yield* vault.read(puts.map(({ key }) => key))
  tasks.forEach((task, index) => {
    if (found[index]?.version !== version) return
    task.ticket = { key: task.ticket!.key, version }
    task.starts++
  })
})
