import * as Effect from "effect/Effect"
import { requireOption } from "../base/option-checks.ts"
import { nodesOf } from "../tree/build.ts"
import { type AnyValues, toEffect } from "../tree/context.ts"
import { link } from "../tree/link.ts"
import type { UserFunction } from "../tree/node.ts"
import { endpointNode } from "../tree/nodes.ts"
import type { Values } from "../tree/values.ts"
import { type Feature, featuresOf, type HandlerContext } from "../dispatch/feature.ts"
import type { BotValues, InChat } from "../dispatch/values.ts"

/** What the nodes in a timeout's `uses` start with. */
export type TimeoutValues = Values<BotValues, InChat>

/** A user's function that runs once something has ended, such as an `onTimeout`, behind the nodes that it uses. */
export interface FollowUp {
  readonly features: ReadonlyArray<Feature>
  run(values: AnyValues, ctx: HandlerContext): Effect.Effect<void, unknown>
}

/** `what` names the function in errors, as in "a stream's onDone". */
export function followUpOf(
  what: string,
  fn: UserFunction | undefined,
  uses: ReadonlyArray<unknown> = [],
): FollowUp | undefined {
  const isUsed = Array.isArray(uses) && (fn !== undefined || uses.length === 0)
  requireOption("uses", uses, isUsed, `a list of nodes for ${what}`)
  if (fn === undefined) return undefined
  const used = uses.flatMap((node) => nodesOf(node, "uses"))
  const chain = link([...used, endpointNode(fn)])
  return {
    features: [...featuresOf(used).values()],
    run: (values, ctx) =>
      Effect.flatMap(
        Effect.suspend(() => toEffect(chain(values, ctx))),
        (outcome) =>
          outcome === "declined"
            ? Effect.die(new Error(`A node in its \`uses\` declined, so ${what} did not run.`))
            : Effect.void,
      ),
  }
}
