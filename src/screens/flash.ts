import * as Effect from "effect/Effect"
import type { Extension } from "../dispatch/extension.ts"
import { setTimer, type Timer } from "../dispatch/timer.ts"
import type { Turn } from "../dispatch/turn.ts"
import type { ApiError } from "../transport/errors.ts"
import { Canvas, deleteMessages, isPassing } from "./canvas.ts"
import { hereOf } from "./stage.ts"
import type { Wanted } from "./wanted.ts"

/** Sends messages and sets the timer that deletes them. */
export function flash(turn: Turn, wanted: ReadonlyArray<Wanted>, millis: number): Effect.Effect<void, ApiError> {
  const to = hereOf(turn)
  const canvas = new Canvas(turn.engine, to)
  // A message that has been sent must go again even if its handler then fails.
  const tx = { get: turn.tx.get.bind(turn.tx), set: turn.tx.setLasting.bind(turn.tx) }
  const lasting = Object.create(turn, { tx: { value: tx } }) as Turn
  const schedule = Effect.suspend(() => {
    const data: Doomed = { chat: to.chat_id, ids: canvas.messages.map(({ id }) => id) }
    if (data.ids.length === 0 || turn.tx.closed) return Effect.void
    const timer: Timer = { handler: flashes.name, at: turn.now() + millis, lane: turn.laneOf(to.chat_id), to, data }
    return setTimer(lasting, `${turn.ownerOf(to.chat_id)}flash/${data.ids[0]}`, timer)
  })
  return Effect.ensuring(canvas.paint(wanted), schedule)
}

export const flashes: Extension = {
  name: "self-deleting messages",
  timer: {
    fire(timer, turn) {
      const { chat, ids } = timer.data as Doomed
      // In the supergroup that the group has become, the same ids are other people's messages.
      if (timer.to?.chat_id !== chat) return Effect.undefined
      return Effect.match(deleteMessages(turn.engine, timer.to, ids), {
        onSuccess: () => undefined,
        onFailure: (error) => (isPassing(error) ? { ...timer, at: turn.now() + 60_000 } : undefined),
      })
    },
  },
}

interface Doomed {
  readonly chat: number
  readonly ids: ReadonlyArray<number>
}
