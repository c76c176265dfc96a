import type { Path } from "../../dispatch/engine.ts"
import type { Trees } from "../../dispatch/options.ts"
import { nodesOf } from "../../tree/build.ts"
import { describe, type Description } from "../../tree/node.ts"

export function describeTrees(trees: Trees): Array<ReadonlyArray<Description>> {
  return [trees].flat().map((tree) => describe(nodesOf(tree, "run")))
}

/** The labels of the nodes that turned an update away, in the order in which it met them. */
export function declinersOf(
  trees: ReadonlyArray<ReadonlyArray<Description>>,
  paths: ReadonlyArray<Path>,
): Array<string> {
  return paths.flatMap(({ visits }, index) => {
    const labels = new Map(flatten(trees[index] ?? []).map(({ id, label }) => [id, label]))
    return visits.filter(({ passed }) => !passed).map(({ id }) => labels.get(id) ?? id)
  })
}

function flatten(line: ReadonlyArray<Description>): Array<Description> {
  return line.flatMap((node) => [node, ...flatten(node.children)])
}
