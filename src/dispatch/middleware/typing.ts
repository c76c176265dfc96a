import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type { Params } from "../../transport/api.ts"
import { checkNames, millisOf } from "../../transport/options.ts"
import type { Subtree } from "../../tree/tree.ts"
import { toEffect } from "../../tree/walk.ts"
import type { BotValues } from "../values.ts"
import { wrapperNode } from "./wrapper.ts"

export interface TypingOptions {
  /** Default: `typing`. */
  readonly action?: Params<"sendChatAction">["action"] | undefined
  /** A handler that ends sooner shows nothing, which would otherwise outlast its reply. Default: 200 ms. */
  readonly after?: Duration.Input | undefined
}

/** Shows "typing…" in the chat at hand for as long as the rest of the line runs. If that fails, the line goes on. */
export function typing(options: TypingOptions = {}): Subtree<Pick<BotValues, "here">, {}> {
  checkNames("typing", options, ["action", "after"])
  const { action = "typing" } = options
  const delay = millisOf("after", options.after ?? 200)
  return wrapperNode<Pick<BotValues, "here">>({ label: action }, ({ here }, turn, rest) => {
    // The direct messages of a channel have no chat actions.
    if (here === undefined || here.direct_messages_topic_id !== undefined) return rest()
    const show = Effect.gen(function* () {
      yield* Effect.sleep(delay)
      while (true) {
        const next = turn.now() + renewal
        yield* Effect.ignore(turn.client.call({ method: "sendChatAction", params: { ...here, action }, options: {} }))
        yield* Effect.sleep(Math.max(next - turn.now(), 0))
      }
    })
    return Effect.acquireUseRelease(
      Effect.forkChild(Effect.interruptible(show), { startImmediately: true }),
      () => toEffect(rest()),
      Fiber.interrupt,
    )
  })
}

/** Telegram shows an action for 5 s. */
const renewal = 4000
