// Types that turn a mistake into a compile error whose first line names it.

/** The names in `Needs` that `V` does not have. */
export type Lacking<V, Needs> = 0 extends 1 & Needs
  ? never
  : [Needs] extends [never]
    ? never
    : Exclude<RequiredKeys<Needs>, keyof V>

type RequiredKeys<T> = { [K in keyof T]-?: {} extends Pick<T, K> ? never : K }[keyof T]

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
export type Reaching<Outer, Start, Fine> =
  | (Fine & IfKnown<ShutOut<Outer, KindsOf<Start>>, never>)
  | (ShutOut<Outer, KindsOf<Start>> extends "yes" ? Unreachable<KindsOf<Start>, Outer> : never)

type ShutOut<Outer, Kinds> = [Outer] extends [never]
  ? string
  : [Kinds] extends [never]
    ? string
    : [Outer & Kinds] extends [never]
      ? "yes"
      : string

type KindsOf<Start> = "~only" extends keyof Start ? Literals<Start["~only"]> : never

type Literals<T> = T extends string ? (string extends T ? never : T) : never
