import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import {
  type AnyValues,
  type MaybeEffect,
  type Outcome,
  stop,
  toEffect,
  type TreeContext,
  asThrown,
  withValues,
} from "./context.ts"
import type { Lookup, Node, UserFunction } from "./node.ts"

/** `true` passes, a record passes with those values added, and anything falsy declines. */
export type Decision = AnyValues | boolean | null | undefined

/** A node that decides whether the chain goes on, and with what. All but four kinds of node are one of these. */
export function decisionNode(
  node: Omit<Node, "link">,
  decide: (values: AnyValues, ctx: TreeContext) => MaybeEffect<Decision>,
): Node {
  return {
    ...node,
    link: (next) => {
      const follow = (decision: Decision, values: AnyValues, ctx: TreeContext): MaybeEffect<Outcome> =>
        decision ? next(decision === true ? values : withValues(values, decision), ctx) : "declined"
      return (values, ctx) => {
        const step = decide(values, ctx)
        if (typeof step !== "object" || !Effect.isEffect(step)) return follow(step as Decision, values, ctx)
        return Effect.flatMap(step as Effect.Effect<Decision>, (decision) => toEffect(follow(decision, values, ctx)))
      }
    },
  }
}

export function filterNode(fn: UserFunction, field?: string): Node {
  return decisionNode({ kind: "filter", label: fn }, (values, ctx) =>
    ctx.settle(call(fn, field === undefined ? values : values[field]), Boolean),
  )
}

export function mapNode(kind: "map" | "filterMap", fn: UserFunction): Node {
  const check = (added: unknown): Decision => {
    if (isPlain(added)) return added
    if (kind === "filterMap" && !added) return false
    const got = nameOfType(added)
    throw new TypeError(
      `${kind} must return the new values by name, as in \`({ name: value })\`, but it returned ${got}.`,
    )
  }
  return decisionNode({ kind, label: fn }, (values, ctx) => ctx.settle(call(fn, values), check))
}

export function inspectNode(fn: UserFunction): Node {
  return decisionNode({ kind: "inspect", label: fn }, (values, ctx) => ctx.settle(call(fn, values), () => true))
}

export function caseNode(label: string, lookup: Lookup): Node {
  return decisionNode({ kind: "case", label, lookup }, (values) => lookup.keys.includes(lookup.select(values)))
}

export function endpointNode(fn: UserFunction): Node {
  return { kind: "endpoint", label: fn, link: () => (values, ctx) => ctx.settle(call(fn, values), ending) }
}

export function aroundNode(fn: UserFunction, label: Node["label"] = fn): Node {
  return {
    kind: "around",
    label,
    link: (rest) => (values, ctx) => {
      // Middleware that never goes on has dealt with the update itself.
      let outcome: Outcome = "handled"
      const next = Effect.suspend(() => {
        const undo = ctx.savepoint()
        return Effect.suspend(() => toEffect(rest(values, ctx))).pipe(
          Effect.map((ended) => (outcome = ended) !== "declined"),
          Effect.onError(() => Effect.sync(undo)),
        )
      })
      const result = call(fn, values, () => ctx.bind(next))
      return ctx.settle(result, (value) => (value === stop ? "stopped" : outcome))
    },
  }
}

export function branchNode(children: ReadonlyArray<Node>): Node {
  return {
    kind: "branch",
    label: "",
    children,
    link: (next, inner) => (values, ctx) => orElse(inner(values, ctx), () => next(values, ctx)),
  }
}

export function catchNode(children: ReadonlyArray<Node>, fn: UserFunction): Node {
  return {
    kind: "catch",
    label: fn,
    children,
    link: (_, inner) => (values, ctx) => {
      const undo = ctx.savepoint()
      const guarded = Effect.suspend(() => toEffect(inner(values, ctx)))
      return Effect.catchCause(guarded, (cause) => {
        const failure = ctx.errorOf(cause)
        if (failure === undefined) return Effect.failCause(cause)
        undo()
        // If the handler throws the error on, the next boundary gets it as it was.
        ctx.remember(failure.error, Cause.fail(failure.error))
        return toEffect(
          ctx.settle(call(fn, { thrown: asThrown(failure.error), ...values, error: failure.error }), ending),
        )
      })
    },
  }
}

/** The outcome of the first chain or, if it declines, of the other. */
export function orElse(first: MaybeEffect<Outcome>, other: () => MaybeEffect<Outcome>): MaybeEffect<Outcome> {
  if (typeof first === "string") return first === "declined" ? other() : first
  return Effect.flatMap(first, (outcome) => toEffect(orElse(outcome, other)))
}

/** Only own fields are copied, so an instance would lack the getters and methods that its type promises. */
function isPlain(value: unknown): value is AnyValues {
  if (typeof value !== "object" || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

function nameOfType(value: unknown): string {
  if (value === undefined || value === null) return "nothing"
  if (Array.isArray(value)) return "an array"
  return typeof value === "object" ? `an instance of ${value.constructor?.name}` : `a ${typeof value}`
}

function ending(value: unknown): Outcome {
  return value === stop ? "stopped" : "handled"
}

// The tree's types have checked what each function is given; at run time all values are one untyped record.
function call(fn: UserFunction, values: unknown, next?: unknown): unknown {
  return fn(values as never, next as never)
}
