import type * as Effect from "effect/Effect"
import { SetupError } from "../transport/errors.ts"
import { treeOf } from "../tree/build.ts"
import type { Node } from "../tree/node.ts"
import { gate, type Verdict } from "../tree/nodes.ts"
import type { Tree } from "../tree/tree.ts"
import type { Bag, Step } from "../tree/walk.ts"
import type { Engine } from "./engine.ts"
import type { TimerHandler } from "./timer.ts"
import type { Turn } from "./turn.ts"

/** What the dispatcher reads from the nodes of its trees. */
export interface NodeMeta {
  /** The only kinds of update that get past the node. Whatever follows it subscribes the bot to them. */
  readonly passes?: ReadonlyArray<string>
  /** Kinds that the bot must receive for the node to work, wherever it is mounted. */
  readonly subscribes?: ReadonlyArray<string>
  /** Logged once when the bot starts. */
  readonly warnings?: ReadonlyArray<string>
  readonly extensions?: ReadonlyArray<Extension>
}

/** The part of a feature that works outside the tree. It is in force in any bot whose tree has a node that carries it. */
export interface Extension {
  /** Such as `dialogue "signup"`. Two different extensions with one name are refused, as they would share stored data. */
  readonly name: string
  /** Handles the timers whose `handler` is this extension's name. */
  readonly timer?: TimerHandler
  /** Runs once at start, in a transaction of its own. A failure goes to the error handlers. */
  readonly start?: (turn: Turn) => Effect.Effect<unknown, unknown>
  /** Ends work that the feature runs outside the lanes, at a graceful stop and within its timeout. It may run twice. */
  readonly stop?: (engine: Engine) => Effect.Effect<unknown>
  /** Runs for every update before the trees, in the update's transaction. Giving `stop` keeps it from them. */
  readonly observe?: (turn: Turn) => Step<unknown>
}

/** A ready-made node. `decide` gets the turn, and the caller vouches for the types. */
export function featureNode<Needs, Adds = {}, E = never, R = never>(
  node: {
    readonly label: string
    readonly kind?: Node["kind"]
    readonly meta?: NodeMeta
    readonly lookup?: Node["lookup"]
  },
  decide: (values: Needs, turn: Turn) => Step<Verdict | object>,
): Tree<Needs, Adds, E, R> {
  return treeOf([gate({ kind: "map", ...node }, decide as (values: Bag, walk: unknown) => Step<Verdict>)])
}

export function metaOf(node: Node): NodeMeta | undefined {
  return node.meta as NodeMeta | undefined
}

/** The warnings of these nodes and all below them. */
export function warningsOf(nodes: ReadonlyArray<Node>): ReadonlyArray<string> {
  return nodes.flatMap((node) => [...(metaOf(node)?.warnings ?? []), ...warningsOf(node.children ?? [])])
}

/** The extensions of these nodes and all below them, by name. */
export function extensionsOf(nodes: ReadonlyArray<Node>, found = new Map<string, Extension>()): Map<string, Extension> {
  for (const node of nodes) {
    for (const extension of metaOf(node)?.extensions ?? []) {
      if ((found.get(extension.name) ?? extension) !== extension) {
        throw new SetupError({
          message: `This bot has two of ${extension.name}. Declare it once and mount that wherever it is needed, or give each its own name.`,
        })
      }
      found.set(extension.name, extension)
    }
    extensionsOf(node.children ?? [], found)
  }
  return found
}
