import * as Effect from "effect/Effect"
import { type UpdateKind, updateKinds } from "../telegram/kinds.ts"
import { type Awaitable, Runner } from "../tree/awaitable.ts"
import type { Node } from "../tree/node.ts"
import { deadEndsOf } from "./dead-ends.ts"
import type { Engine } from "./engine.ts"
import { warningsOf } from "./extension.ts"
import type { Turn } from "./turn.ts"

// Mistakes that compile and would otherwise show only as a bot that says nothing.

/** For a turn whose handler has succeeded. */
export function warnOfForgottenAwait({ work, unstarted }: Turn): Effect.Effect<void> {
  if (unstarted === 0 || warned.has(work.engine)) return Effect.void
  warned.add(work.engine)
  const text =
    "A handler made a call such as reply(...) but did not await, yield* or return it, so it never ran. This is logged once."
  return Effect.provideContext(Effect.logWarning(text), work.context)
}

/** For calls made outside the handlers, where there is no end at which to look for a forgotten `await`. */
export class WatchfulRunner extends Runner {
  #looking = false

  override bind<A, E>(effect: Effect.Effect<A, E>): Awaitable<A, E> {
    if (!this.#looking) setImmediate(this.#look).unref()
    this.#looking = true
    return super.bind(effect)
  }

  readonly #look = (): void => {
    this.#looking = this.unstarted > 0
    if (!this.#looking) return
    const text =
      "A call such as bot.api.sendMessage(...) was not awaited, and does not run until it is. To send without waiting, add .catch(console.error). This is logged once."
    Effect.runForkWith(this.context)(Effect.logWarning(text))
  }
}

export function warnOfUnknownNames(
  lines: ReadonlyArray<ReadonlyArray<Node>>,
  allowedUpdates: ReadonlyArray<string>,
): Effect.Effect<void> {
  const ofOption = allowedUpdates
    .filter((kind) => !updateKinds.includes(kind as UpdateKind))
    .map((kind) => `"${kind}" in allowedUpdates is no kind of update that this version knows. Check its spelling.`)
  const texts = new Set([...warningsOf(lines.flat()), ...ofOption])
  return Effect.forEach(texts, (text) => Effect.logWarning(text), { discard: true })
}

export function warnOfIdleTrees(engine: Engine, lines: ReadonlyArray<ReadonlyArray<Node>>): Effect.Effect<void> {
  if (engine.settings.onUnhandled !== undefined || engine.extensions.size > 0 || lines.some(acts)) {
    return Effect.forEach(deadEndsOf(lines), (text) => Effect.logWarning(text), { discard: true })
  }
  return Effect.logWarning(
    "This bot's tree has no endpoint, so it handles nothing. Each method, such as endpoint or branch, returns a new tree: run the one that the last call returns.",
  )
}

const warned = new WeakSet<Engine>()

function acts(line: ReadonlyArray<Node>): boolean {
  return line.some(({ kind, children = [] }) => ["endpoint", "around", "inspect"].includes(kind) || acts(children))
}
