import * as Effect from "effect/Effect"
import { messageOf, Thrown, type Step } from "../tree/walk.ts"
import { attempt } from "./attempt.ts"
import type { CommitResult, Ticket } from "./committer.ts"
import type { Engine } from "./engine.ts"
import { type DueTimer, failTimer, findTimer, handleTimer } from "./handle-timer.ts"
import { handleUpdate } from "./handle-update.ts"
import { sortable } from "./keys.ts"
import { warnOfForgottenAwait } from "./mistakes.ts"
import { report, reportNoted } from "./report.ts"
import { maxStarts, setAside } from "./set-aside.ts"
import { type Subject, type Task, taskOf } from "./task.ts"
import type { Turn } from "./turn.ts"
import { type Place, placeOf, Work } from "./work.ts"

/** `stale`: the task had been done or taken over by the time of its commit, so this run of it changed nothing. */
export type Ending = "done" | "stale"

/** Handles a task and commits it. Whatever its handlers do, it is done afterwards. */
export function perform(
  engine: Engine,
  task: Task,
  guard?: (work: Work, handling: Effect.Effect<Ending>) => Effect.Effect<Ending>,
): Effect.Effect<Ending> {
  const begin = (subject: Subject, timer: DueTimer | undefined): Effect.Effect<Ending> => {
    const work = new Work(engine, task, subject, timer && placeOf(timer.to, timer.userId))
    let handling = handle(work, task, timer)
    if (guard !== undefined) handling = guard(work, handling)
    for (const instrument of engine.instruments) handling = instrument.around(work, timer, handling)
    return handling
  }
  return Effect.flatMap(task.subject ? Effect.succeed(task.subject) : loadSubject(engine, task), (subject) => {
    if (subject === undefined) return Effect.succeed("stale")
    if (subject.timer === undefined) return begin(subject, undefined)
    return Effect.flatMap(findTimer(engine, subject.timer), (timer) => begin(subject, timer))
  })
}

const handle = Effect.fnUntraced(function* (
  work: Work,
  task: Task,
  timer: DueTimer | undefined,
): Effect.fn.Return<Ending> {
  const { engine, subject } = work
  if (task.starts > maxStarts) {
    // The error handlers come second, in case it is one of them that the update kills.
    const error = yield* setAside(engine, task, subject)
    task.ticket = undefined
    yield* report(work, error)
  } else if (subject.error !== undefined) yield* report(work, subject.error)
  else if (subject.update !== undefined) yield* handleUpdate(work, subject.update)
  else if (timer !== undefined) yield* handleTimer(work, timer)
  if (work.reports !== undefined) yield* reportNoted(work)

  const tickets = task.ticket === undefined ? [] : [task.ticket]
  for (const { ticket } of work.absorbed ?? []) if (ticket !== undefined) tickets.push(ticket)
  let result = yield* commit(work, tickets)
  if (typeof result === "object") {
    const error = conflictError(result.thrown)
    yield* timer === undefined ? report(work, error) : failTimer(work, timer, error)
    result = yield* commit(work, tickets)
    if (typeof result === "object") result = yield* commit(work, tickets)
  }
  engine.probe?.finished(subject, work.paths ?? [])
  for (const absorbed of work.absorbed ?? []) {
    engine.probe?.finished(absorbed.subject!, work.paths ?? [])
    absorbed.onDone?.()
  }
  return result === "stale" ? "stale" : "done"
})

/** Runs a function outside any lane and commits its changes. It has no deadline, and its failure is the caller's. */
export const transact = Effect.fnUntraced(function* <A>(
  engine: Engine,
  body: (turn: Turn) => Step<A>,
  place?: Place,
): Effect.fn.Return<A, unknown> {
  const work = new Work(engine, undefined, {}, place)
  const result = yield* attempt(work, body, false)
  if (!result.ok) return yield* Effect.fail(result.error)
  yield* warnOfForgottenAwait(result.turn)
  yield* reportNoted(work)
  // Without a receipt, a commit whose answer is lost in an outage would be applied twice.
  const receipt: Ticket = {
    key: `receipt/${sortable(engine.vault.nextVersion())}`,
    version: undefined,
    done: { value: "1", expiresAt: Math.floor(result.turn.now()) + 86_400_000 },
  }
  const outcome = yield* commit(work, engine.vault.durable && work.changes.log.length > 0 ? [receipt] : [])
  return typeof outcome === "object" ? yield* Effect.fail(conflictError(outcome.thrown)) : result.value
})

/** Changes that cannot be committed are dropped, so that the next try goes without them. */
function commit(work: Work, tickets: ReadonlyArray<Ticket>): Effect.Effect<CommitResult> {
  return Effect.map(work.engine.committer.commit(work.changes, tickets), (result) => {
    if (typeof result === "object") work.changes.undoTo(0)
    else for (const callback of work.afterCommit ?? []) callback()
    return result
  })
}

function conflictError(cause: unknown): Thrown {
  const reason = messageOf(cause)
  return new Thrown({ message: `An update function failed when it was applied to a newer value: ${reason}`, cause })
}

/** Reads back what a task in a long backlog is about. */
export function loadSubject(engine: Engine, task: Task): Effect.Effect<Subject | undefined> {
  return Effect.map(
    engine.vault.read([task.ticket!.key]),
    ([entry]) => (task.subject = entry && taskOf(entry)?.subject),
  )
}
