import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import type { Engine } from "../../dispatch/engine.ts"
import type { Extension } from "../../dispatch/extension.ts"
import type { Turn } from "../../dispatch/turn.ts"
import { hereOf, inlineIdOf, topicOf } from "../stage.ts"

/** A stream's hold on its chat. */
export interface Claim {
  /** Ends when something else wants the chat. */
  readonly cancelled: Effect.Effect<void>
  readonly cancel: Effect.Effect<unknown>
  /** To be run once the stream has made its last call. */
  readonly release: Effect.Effect<void>
}

/** Cancels the stream that runs where this turn is, and waits for its last call. True if there was one. */
export function cancelStream(turn: Turn): Effect.Effect<boolean> {
  return Effect.suspend(() => {
    const key = keyOf(turn)
    const found = running.get(turn.engine)?.get(key)
    if (found === undefined) return Effect.succeed(false)
    return Deferred.succeed(found.cancel, undefined).pipe(Effect.andThen(Deferred.await(found.ended)), Effect.as(true))
  })
}

/** Notes a new stream, once any earlier one has ended. */
export function claim(turn: Turn): Effect.Effect<Claim> {
  return Effect.suspend(() => {
    const streams = running.get(turn.engine) ?? new Map<string, Running>()
    const key = keyOf(turn)
    if (streams.has(key)) return Effect.andThen(cancelStream(turn), claim(turn))
    const own: Running = { cancel: Deferred.makeUnsafe(), ended: Deferred.makeUnsafe() }
    running.set(turn.engine, streams.set(key, own))
    const release = Effect.suspend(() => {
      streams.delete(key)
      return Effect.asVoid(Deferred.succeed(own.ended, undefined))
    })
    return Effect.succeed({
      cancelled: Deferred.await(own.cancel),
      cancel: Deferred.succeed(own.cancel, undefined),
      release,
    })
  })
}

/** Runs a stream and what follows it outside the lanes, where only a stop waits for it. */
export function detach(engine: Engine, held: Claim, work: Effect.Effect<unknown>): void {
  const enders = detached.get(engine) ?? new Set<Effect.Effect<void>>()
  const ended = Deferred.makeUnsafe<void>()
  const end = Effect.andThen(held.cancel, Deferred.await(ended))
  detached.set(engine, enders.add(end))
  const forget = Effect.sync(() => enders.delete(end))
  engine.fork(Effect.ensuring(Effect.asVoid(work), Effect.andThen(forget, Deferred.succeed(ended, undefined))))
}

/** A graceful stop has each background stream deliver the text that it has. */
export const backgroundStreams: Extension = {
  name: "background streams",
  stop: (engine) => Effect.suspend(() => Effect.all([...(detached.get(engine) ?? [])], { concurrency: "unbounded" })),
}

interface Running {
  readonly cancel: Deferred.Deferred<void>
  readonly ended: Deferred.Deferred<void>
}

const running = new WeakMap<Engine, Map<string, Running>>()
const detached = new WeakMap<Engine, Set<Effect.Effect<void>>>()

/** In a group each member has a stream of their own, which the others' navigation leaves alone. */
function keyOf(turn: Turn): string {
  const inlineId = inlineIdOf(turn)
  if (inlineId !== undefined) return inlineId
  const here = hereOf(turn)
  return `${turn.ownerOf(here.chat_id)}${topicOf(here)}/${here.chat_id < 0 ? turn.values.from?.id : ""}`
}
