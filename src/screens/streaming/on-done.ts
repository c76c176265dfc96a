import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import { requireOption } from "../../base/option-checks.ts"
import { type HandlerContext, reportInstead } from "../../dispatch/feature.ts"
import { followUpOf } from "../../nodes/follow-up.ts"
import type { UserFunction } from "../../tree/node.ts"
import { keepingCalls } from "./kept-calls.ts"
import type { RunningStream } from "./running.ts"

/** The options that say what follows a background stream, once their types have been checked. */
export interface OnDoneOptions {
  readonly background?: boolean | undefined
  readonly onDone?: UserFunction | undefined
  readonly uses?: ReadonlyArray<unknown> | undefined
}

/** Checks the options, and gives a function that runs `onDone` with a stream's result in a new transaction. */
export function onDoneRunner(
  ctx: HandlerContext,
  { background, onDone, uses = [] }: OnDoneOptions,
): (result: object, stream: RunningStream) => Effect.Effect<unknown, unknown> {
  if (onDone === undefined) return () => Effect.void
  requireOption(
    "onDone",
    onDone,
    typeof onDone === "function" && background === true,
    "a function, with `background: true`",
  )
  const followUp = followUpOf("a stream's onDone", onDone, uses)!
  for (const { name, timer } of followUp.features) {
    requireOption("uses", name, !timer || ctx.bot.features.has(name), `nodes of the bot's tree, which lacks ${name}`)
  }

  // A short stream can end before its handler does, whose changes must still come first.
  const committed = Latch.makeUnsafe(ctx.tx.closed)
  ctx.afterCommit(() => committed.openUnsafe())
  return Effect.fnUntraced(function* (result: object, stream: RunningStream) {
    yield* committed.await
    yield* ctx.bot.transact((later) => {
      stream.tasks.push(later.task)
      later.wrapClient((client) => keepingCalls(client, later))
      const undo = later.savepoint()
      const running = followUp.run({ ...later.values, ...result }, later)
      // If the transaction failed, it would not commit the changes that are to be kept on a failure.
      return Effect.catchCause(running, (cause) => reportInstead(later, cause, undo))
    }, ctx.task.place)
  })
}
