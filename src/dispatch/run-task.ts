import * as Effect from "effect/Effect"
import { countStart, maxStarts } from "../inbox/crashes.ts"
import type { Fence, TaskResult } from "../inbox/distributor.ts"
import { loadInput, type Task, type TaskInput } from "../inbox/task.ts"
import type { BotStore } from "../state/bot-store.ts"
import type { CommitGuard, CommitResult } from "../state/committer.ts"
import { sortable } from "../state/keys.ts"
import { ReadShare } from "../state/read-budget.ts"
import { type DueTimer, findTimer } from "../timers/due-timer.ts"
import type { MaybeEffect } from "../tree/context.ts"
import { conflictError, receiptFor } from "./checkpoint.ts"
import type { HandlerContext, Place } from "./context.ts"
import type { Dispatcher } from "./dispatcher.ts"
import { warnOfForgottenAwait } from "./forgotten-await.ts"
import { handleKiller } from "./handle-killer.ts"
import { failTimer, handleTimer } from "./handle-timer.ts"
import { handleUpdate } from "./handle-update.ts"
import { keepFailure } from "./keep-failed.ts"
import { report, reportNoted } from "./report.ts"
import { runHandler } from "./run-handler.ts"
import { placeOf, TaskRun } from "./task-run.ts"

/** Handles a task and commits it. Whatever its handlers do, it is done afterwards. */
export function runTask(dispatcher: Dispatcher, task: Task, fence?: Fence): Effect.Effect<TaskResult> {
  const { store, client } = dispatcher.bot
  // Payment queries cannot wait, and reporting an error needs no Telegram.
  const waits = client.outage?.trouble !== undefined && !task.urgent && task.input?.error === undefined
  return waits
    ? Effect.andThen(client.outage!.over, () => start(dispatcher, store, task, fence))
    : start(dispatcher, store, task, fence)
}

function start(
  dispatcher: Dispatcher,
  store: BotStore,
  task: Task,
  fence: Fence | undefined,
): Effect.Effect<TaskResult> {
  const begin = (input: TaskInput, timer: DueTimer | undefined): Effect.Effect<TaskResult> => {
    const run = new TaskRun(dispatcher, task, input, timer && placeOf(timer.to, timer.userId))
    if (fence !== undefined) run.reader = fence.reader
    let handling = handle(run, task, timer)
    if (fence !== undefined) handling = fence.around(handling)
    for (const instrument of dispatcher.instruments) handling = instrument.around(run, timer, handling)
    return dispatcher.hooks?.around?.(run, timer, handling) ?? handling
  }
  return Effect.flatMap(task.input ? Effect.succeed(task.input) : loadInput(store, task), (input) => {
    if (input === undefined) return Effect.succeed("stale")
    if (input.timer === undefined) return begin(input, undefined)
    const share = new ReadShare(dispatcher.timerBudget)
    return Effect.ensuring(
      Effect.flatMap(findTimer(store, input.timer, share), (timer) => begin(input, timer)),
      Effect.sync(() => share.close()),
    )
  })
}

const handle = Effect.fnUntraced(function* (
  run: TaskRun,
  task: Task,
  timer: DueTimer | undefined,
): Effect.fn.Return<TaskResult> {
  const { bot, input, dispatcher } = run
  dispatcher.hooks?.started?.(input)
  const { chat } = run.place
  const held = chat && !task.urgent ? dispatcher.holds.waitFor(chat.id, task) : undefined
  if (held !== undefined) yield* Effect.provideContext(held, run.services)
  if (task.interrupted && !(yield* countStart(bot.store, task))) return "stale"
  if (task.starts > maxStarts) yield* handleKiller(run, task, timer)
  else if (input.error !== undefined) yield* report(run, input.error)
  else if (input.update !== undefined) yield* handleUpdate(run, input.update)
  else if (timer !== undefined) yield* handleTimer(run, timer)
  if (run.reports !== undefined) yield* reportNoted(run)

  let guards = task.guard === undefined ? [] : [task.guard]
  for (const { guard } of task.merged ?? []) if (guard !== undefined) guards.push(guard)
  let failedKey: string | undefined
  const finish = (under: ReadonlyArray<CommitGuard>): Effect.Effect<CommitResult> => {
    const { failure } = run
    if (failure !== undefined)
      keepFailure(run, task, (failedKey ??= dispatcher.failed.newKey(bot.clock.currentTimeMillisUnsafe())), failure)
    return commit(run, under)
  }
  let result = yield* finish(guards)
  if (result === "stale" && (yield* wasLost(run, task)))
    result = yield* finish((guards = [receiptFor(bot, guards[0]!.key)]))
  if (typeof result === "object") {
    const error = conflictError(result.thrown)
    if (timer === undefined) run.failure = input.update && { error, doneBy: input.doneBy }
    yield* timer === undefined ? report(run, error) : failTimer(run, timer, error)
    result = yield* finish(guards)
    // The error handlers may have changed shared data too.
    if (typeof result === "object") result = yield* finish(guards)
  }
  run.ended = true
  if (failedKey !== undefined) dispatcher.failed.kept()
  dispatcher.hooks?.finished(input, run.paths ?? [])
  for (const merged of task.merged ?? []) {
    dispatcher.hooks?.finished(merged.input!, run.paths ?? [])
    merged.onDone?.()
  }
  return result === "stale" ? "stale" : "done"
})

/** See `BotContext.transact`. */
export const transact = Effect.fnUntraced(function* <A>(
  dispatcher: Dispatcher,
  body: (ctx: HandlerContext) => MaybeEffect<A>,
  place?: Place,
): Effect.fn.Return<A, unknown> {
  const { bot } = dispatcher
  const run = new TaskRun(dispatcher, undefined, {}, place)
  const result = yield* runHandler(run, body, false)
  if (!result.ok) return yield* Effect.fail(result.error)
  yield* warnOfForgottenAwait(result.ctx)
  yield* reportNoted(run)
  const receipt = receiptFor(bot, sortable(bot.store.nextVersion()))
  const outcome = yield* commit(run, bot.store.durable && run.changes.log.length > 0 ? [receipt] : [])
  return typeof outcome === "object" ? yield* Effect.fail(conflictError(outcome.thrown)) : result.value
})

/** Whether the task's inbox entry is gone because the storage was emptied, and not because the task is done. */
function wasLost({ dispatcher: { dataLoss } }: TaskRun, task: Task): Effect.Effect<boolean> {
  return Effect.map(dataLoss.check(), () => task.arrivedAt !== undefined && task.arrivedAt <= dataLoss.noticedAt)
}

/** Changes that cannot be committed are dropped, so that the next try goes without them. */
function commit(run: TaskRun, guards: ReadonlyArray<CommitGuard>): Effect.Effect<CommitResult> {
  return Effect.map(run.dispatcher.committer.commit(run.changes, guards), (result) => {
    if (typeof result === "object") run.changes.undoTo(0)
    else for (const callback of run.afterCommit ?? []) callback()
    return result
  })
}
