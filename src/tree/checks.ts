// Types that turn a mistake into a compile error whose first line names it.

/** The names in `Needs` that `V` does not have, or has with another type. */
export type Lacking<V, Needs> = [V] extends [Needs]
  ? never
  : {
      [K in keyof Needs]-?: Meets<V, K, Needs[K], {} extends Pick<Needs, K> ? true : false> extends true ? never : K
    }[keyof Needs]

type Meets<V, K, T, IsOptional> = K extends keyof V ? ([V[K]] extends [T] ? true : false) : IsOptional

/** No tree has these fields, so the compiler reports them as missing, and goes no deeper. */
export type MissingValues<Names> = { readonly [K in `a node above must add '${Names & string}'`]: never }

/** `Fine`, or `Wrong` if there are any `Faults`. While those depend on a type parameter, `Fine` fits both cases. */
export type Unless<Faults, Fine, Wrong> = [Faults] extends [never]
  ? Fine
  : Wrong | (Fine & IfKnown<Some<Faults>, never>)

type Some<Faults> = [Faults] extends [never] ? string : "yes"

/**
 * `Then` if `Verdict` is "yes", else `Otherwise`. Unlike a conditional type, it also gives `Otherwise` while `Verdict`
 * depends on a type parameter, so that a check which cannot be decided does not refuse a generic function.
 */
export type IfKnown<Verdict extends string, Then, Otherwise = unknown> = ({ yes: Then } & Record<
  string,
  Otherwise
>)[Verdict]

/** Marks the start of a tree that lets only these kinds through. With the `string`, it refuses no assignment. */
export interface Only<Kinds> {
  readonly "~only"?: Kinds | (string & {})
}

/** Tells a tree that is written inside `branch` or `chain` how the tree around it starts. It has no members. */
// oxlint-disable-next-line no-unused-vars
export interface Under<Start> {}

export interface Unreachable<Kinds, Above> {
  readonly "mount it beside the tree above, which passes only": [Kinds, Above]
}

/** `Fine`, unless the start passes none of the kinds `Outer` that the tree around it does. */
export type Reaching<Outer, Start, Fine> = Unless<
  ShutOut<Outer, KindsOf<Start>>,
  Fine,
  Unreachable<KindsOf<Start>, Outer>
>

type ShutOut<Outer, Kinds> = [Outer] extends [never] ? never : [Outer & Kinds] extends [never] ? Kinds : never

type KindsOf<Start> = "~only" extends keyof Start ? Literals<Start["~only"]> : never

type Literals<T> = T extends string ? (string extends T ? never : T) : never

/** `T` if `Check` is `unknown`. If not, only the fields of `Check`, so that the error starts with them. */
export type OrFault<T, Check> = unknown extends Check ? T : Check
