import { treeOf } from "../../tree/build.ts"
import type { Node } from "../../tree/node.ts"
import type { Tree } from "../../tree/tree.ts"
import type { Bag, Outcome, Step } from "../../tree/walk.ts"
import type { NodeMeta } from "../extension.ts"
import type { Turn } from "../turn.ts"

/** A ready-made node that decides whether and when the rest of its line runs. The caller vouches for the types. */
export function wrapperNode<Needs, Adds = {}>(
  node: Pick<Node, "lookup"> & { readonly label: string; readonly meta?: NodeMeta },
  wrap: (values: Needs, turn: Turn, rest: (added?: object) => Step<Outcome>) => Step<Outcome>,
): Tree<Needs, Adds> {
  const link: Node["link"] = (next) => (values, walk) =>
    wrap(values as Needs, walk as Turn, (added) => next(added ? ({ ...values, ...added } as Bag) : values, walk))
  return treeOf([{ kind: "around", ...node, link }])
}
