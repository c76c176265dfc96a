import * as Effect from "effect/Effect"
import type { Distributor } from "./distributor.ts"
import type { Engine } from "./engine.ts"
import type { Lanes } from "./lanes.ts"
import { loadSubject } from "./perform.ts"
import { replayInbox } from "./replay.ts"

/** The distributor of a bot that is one process: every lane is in its memory. */
export function localDistributor(engine: Engine, lanes: Lanes): Distributor {
  return {
    resume: replayInbox(engine, lanes),
    run: Effect.never,
    poll: (open) => open(),
    deliver: (tasks) => tasks.forEach((task) => lanes.add(task)),
    take: (running, matches) => {
      const unloaded = lanes.peek(running.lane, reach).filter((task) => task.subject === undefined)
      const loading = Effect.forEach(unloaded, (task) => loadSubject(engine, task), { discard: true })
      return Effect.andThen(loading, lanes.take(running, matches))
    },
    isFull: () => lanes.full,
    room: lanes.progress.until(() => lanes.hungry),
    backlog: () => {
      const now = engine.clock.currentTimeMillisUnsafe()
      const oldest = lanes.heads().reduce((first, { arrivedAt = now }) => Math.min(first, arrivedAt), now)
      return { depth: lanes.pending, age: now - oldest }
    },
    trouble: () => undefined,
    drain: lanes.progress.until(() => lanes.pending === 0),
    halt: () => {
      lanes.halt()
      return lanes.pending
    },
  }
}

/** How far into a long backlog a handler can see. */
export const reach = 50
