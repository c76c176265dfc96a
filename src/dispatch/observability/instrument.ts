import type * as Effect from "effect/Effect"
import { Thrown } from "../../tree/walk.ts"
import type { Ending } from "../perform.ts"
import type { Timer } from "../timer.ts"
import type { Work } from "../work.ts"

/** Watches a bot at work. A bot has none unless metrics or tracing are on. */
export interface Instrument {
  /** Wraps all that is done for a task, its commit included. */
  around(work: Work, timer: Timer | undefined, handling: Effect.Effect<Ending>): Effect.Effect<Ending>
  /** Told of each error that reaches the error handlers. */
  failed(work: Work, error: unknown): void
}

/** Wraps an operation on the storage. */
export type TraceStorage = <A>(operation: string, effect: Effect.Effect<A>) => Effect.Effect<A>

/** The tag or the class of an error, which unlike its message has few values and holds nothing private. */
export function errorNameOf(error: unknown): string {
  if (error instanceof Thrown) return errorNameOf(error.cause)
  if (typeof error === "object" && error !== null && "_tag" in error) return String(error._tag)
  return error instanceof Error ? error.name : "unknown"
}
