import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import type { Ending } from "../dispatch/perform.ts"
import type { Found } from "../dispatch/vault.ts"
import type { Work } from "../dispatch/work.ts"

/**
 * Ends a run as soon as one of its reads finds that another instance has done its task or taken it over. The commit
 * would be refused anyway, but by then the handler would have answered from state that has its own update in it already.
 */
export function fence(work: Work, handling: Effect.Effect<Ending>): Effect.Effect<Ending> {
  const { vault } = work.engine
  const overtaken = Deferred.makeUnsafe<Ending>()
  let isOver = false
  const read = (keys: ReadonlyArray<string>): Effect.Effect<Found> =>
    Effect.suspend(() => {
      const ticket = work.task?.ticket
      if (ticket === undefined) return vault.read(keys)
      return Effect.flatMap(vault.read([...keys, ticket.key]), (found) =>
        isOver || found.at(-1)?.version === ticket.version
          ? Effect.succeed(found.slice(0, -1))
          : Effect.andThen(Deferred.succeed(overtaken, "stale"), Effect.never),
      )
    })
  work.reader = { read, scan: (range) => Effect.tap(vault.scan(range), read([])) }
  return Effect.ensuring(
    Effect.raceFirst(handling, Deferred.await(overtaken)),
    Effect.sync(() => (isOver = true)),
  )
}
