/** Marks a value that a node does not replace but knows more about. */
export interface Narrowed<T> {
  readonly "~narrowed": T
}

/** The record that a chain has once its nodes have added to the one it started with. */
export type Values<Start, Adds> = {
  readonly [K in keyof Merged<Start, Adds>]: Merged<Start, Adds>[K]
} & {}

export type Merged<Start, Adds> = { [K in keyof Start as K extends keyof Adds ? never : K]: Start[K] } & {
  [K in keyof Adds]: IsNarrowed<Adds[K]> extends true
    ? (K extends keyof Start ? Start[K] : unknown) & Unwrapped<Adds[K]>
    : Adds[K]
}

/** What two stretches of a chain add, together. */
export type Joined<First, Second> = {
  readonly [K in keyof Stacked<First, Second>]: Stacked<First, Second>[K]
} & {}

/** Two sets of values as one. Where both have a name, the second wins, unless it only narrows the first. */
export type Stacked<First, Second> = Without<First, keyof Second> & {
  [K in keyof Second]: K extends keyof First
    ? IsNarrowed<Second[K]> extends true
      ? IsNarrowed<First[K]> extends true
        ? Narrowed<Unwrapped<First[K]> & Unwrapped<Second[K]>>
        : First[K] & Unwrapped<Second[K]>
      : Second[K]
    : Second[K]
}

// It takes the names, not their record, so that a generic function's result matches an annotation of the same shape.
type Without<T, Names> = { [K in keyof T as K extends Names ? never : K]: T[K] }

/** What a type guard on the whole record has found out. */
export type Guarded<Before, After> = {
  [K in keyof After as K extends keyof Before ? (Before[K] extends After[K] ? never : K) : K]: Narrowed<After[K]>
}

/**
 * Errors that reach a boundary whatever the tree's types say, because an async function can let through the failure of
 * anything that it awaits. The record that a tree starts with declares them.
 */
export interface Raising<E> {
  readonly "~raises"?: E
}

export type Raised<V> = "~raises" extends keyof V ? NonNullable<V["~raises"]> : never

type IsNarrowed<T> = 0 extends 1 & T
  ? false
  : [T] extends [never]
    ? false
    : [T] extends [Narrowed<unknown>]
      ? true
      : false

type Unwrapped<T> = T extends Narrowed<infer U> ? U : T
