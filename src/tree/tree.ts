import type { Awaitable } from "./awaitable.ts"
import type { Lacking, MissingValues, Only, OrFault, Reaching, Under, Unless } from "./checks.ts"
import type { Thrown } from "./context.ts"
import type { Description } from "./node.ts"
import type { ErrorOf, Eventually, ServicesOf, SuccessOf } from "./results.ts"
import type { Guarded, Joined, Merged, Narrowed, Raised, Stacked, Values } from "./values.ts"

/**
 * Anything that can be mounted with `chain` or `branch`: it needs the values `Needs`, adds `Adds` for what follows it,
 * may fail with `E` and uses the services `R`.
 */
export interface Subtree<in Needs, out Adds = unknown, out E = never, out R = never> {
  readonly "~tree"?: {
    readonly needs: (values: Needs) => void
    readonly adds: Adds
    readonly error: E
    readonly services: R
  }
  /** The tree's nodes, as plain data. */
  describe(): ReadonlyArray<Description>
}

/** A finished tree. `Start` is what its boundaries see beside `Needs`. */
export interface Handler<Needs, E = never, R = never, Start = {}, Outer = never> extends Subtree<Needs, unknown, E, R> {
  readonly "~under"?: Under<Only<Outer>>
  /**
   * An error boundary around everything before it. The state changes made inside are undone, `fn` gets the error, and
   * the update counts as handled. An error that `fn` throws goes on to the next boundary out.
   */
  catch<X>(fn: (values: Caught<Values<Needs, Start>, E>) => X): Handler<Needs, ErrorOf<X>, R | ServicesOf<X>, Start>
}

/**
 * An immutable chain of nodes; each method gives a longer one. Every function that a node takes may be plain, async, a
 * generator of effects, or return an effect.
 */
export interface Tree<Needs, Adds = {}, E = never, R = never, Start = {}> extends Subtree<Needs, Adds, E, R> {
  /** Goes on only if `guard` holds, with the values narrowed. */
  filter<V extends Flat<Merged<Needs, Adds>>>(
    guard: (values: Flat<Merged<Needs, Adds>>) => values is V,
  ): Tree<Needs, Flat<Stacked<Adds, Guarded<Flat<Merged<Needs, Adds>>, V>>>, E, R, Start>
  /** Goes on only if `guard` holds for the named value, which it narrows. */
  filter<K extends keyof Flat<Merged<Needs, Adds>> & string, T extends Flat<Merged<Needs, Adds>>[K]>(
    name: K,
    guard: (value: Flat<Merged<Needs, Adds>>[K]) => value is T,
  ): Tree<Needs, Flat<Stacked<Adds, Documented<Flat<Merged<Needs, Adds>>, K, Narrowed<T>>>>, E, R, Start>
  /** Goes on only if `fn` gives something truthy. */
  filter<X>(fn: (values: Flat<Merged<Needs, Adds>>) => X): Tree<Needs, Adds, E | ErrorOf<X>, R | ServicesOf<X>, Start>

  /** Adds the values that `fn` returns by name, or declines if it returns nothing. */
  filterMap<X extends Eventually<object | false | 0 | "" | null | undefined>, Zero extends 0 = 0>(
    fn: (values: Flat<Merged<Needs, Adds>>) => X,
  ): Tree<Needs, Mapped<Adds, Extract<SuccessOf<X>, object>, Zero>, E | ErrorOf<X>, R | ServicesOf<X>, Start>

  /** Adds the values that `fn` returns by name. */
  map<X extends Eventually<object>, Zero extends 0 = 0>(
    fn: (values: Flat<Merged<Needs, Adds>>) => X,
  ): Tree<Needs, Mapped<Adds, SuccessOf<X>, Zero>, E | ErrorOf<X>, R | ServicesOf<X>, Start>

  /** Runs `fn` and goes on. */
  inspect<X>(fn: (values: Flat<Merged<Needs, Adds>>) => X): Tree<Needs, Adds, E | ErrorOf<X>, R | ServicesOf<X>, Start>

  /** Goes on only if the state, command or button at hand is one of these variants, and narrows it. */
  case<C extends readonly [Case, ...Array<Case>]>(
    ...variants: C & Fitting<Flat<Merged<Needs, Adds>>, C[number]["~case"]>
  ): Tree<
    Needs,
    Flat<Stacked<Adds, Documented<CaseFields, C[number]["~case"]["field"], CaseValue<C[number]>>>>,
    E,
    R,
    Start
  >

  /**
   * Wraps the rest of the chain. `next()` runs it and tells whether it handled the update; if `fn` never runs it, the
   * update ends here.
   */
  around<X>(
    fn: (values: Flat<Merged<Needs, Adds>>, next: () => Awaitable<boolean>) => X,
  ): Tree<Needs, Adds, E | ErrorOf<X>, R | ServicesOf<X>, Start>

  /** Makes `subtree` part of this chain: what it adds stays, and if it declines, the whole chain does. */
  chain<Adds2, E2, R2, N = unknown>(
    subtree: Checked<
      Flat<Merged<Needs, Adds>>,
      N,
      | Subtree<Flat<Merged<Needs, Adds>>, Adds2, E2, R2>
      | (Subtree<Flat<Merged<Needs, Adds>>, Adds2, E2, R2> & { readonly "~under"?: Under<StartFor<Adds, Start>> })
    >,
  ): Tree<Needs, Flat<Stacked<Adds, Adds2>>, E | E2, R | R2, Start>

  /** Tries a tree of its own. If that declines, this chain goes on with the values it had. */
  branch<E2 = never, R2 = never, N = unknown>(
    subtree: Checked<
      Flat<Merged<Needs, Adds>>,
      N,
      | Mountable<Flat<Merged<Needs, Adds>>, E2, R2>
      | (Subtree<Flat<Merged<Needs, Adds>>, unknown, E2, R2> & { readonly "~under"?: Under<StartFor<Adds, Start>> })
    >,
  ): Tree<Needs, Adds, E | E2, R | R2, Start>

  /**
   * Routes on an enum of states, commands or buttons, with one entry for each variant: a handler, a subtree, or
   * `{ branch: (t) => ... }`. Each gets the value narrowed. A variant that is left out goes on to the next node.
   *
   * @example
   * ```ts
   * const Command = commandEnum({ Help: "show this", Ping: "check the bot" })
   * on("message").chain(Command.parse).cases(Command, {
   *   Help: ({ reply }) => reply(Command.help()),
   *   Ping: ({ reply }) => reply("Pong."),
   * })
   * ```
   */
  cases<Enum extends object, H extends Entries<Flat<Merged<Needs, Adds>>, Enum>>(
    variants: OrFault<Enum, Fitting<Flat<Merged<Needs, Adds>>, VariantsOf<Enum>[keyof VariantsOf<Enum>]["~case"]>>,
    entries: Unless<
      LackingIn<Flat<Merged<Needs, Adds>>, Enum, H>[keyof H],
      H & { readonly [K in Exclude<keyof H, keyof VariantsOf<Enum>>]: { readonly "the enum has no variant": K } },
      NoInfer<{ readonly [K in keyof H]: MissingValues<LackingIn<Flat<Merged<Needs, Adds>>, Enum, H>[K]> }>
    >,
  ): Tree<Needs, Adds, E | EntryTypes<H[keyof H]>["error"], R | EntryTypes<H[keyof H]>["services"], Start>

  /** Handles the update and ends the chain. */
  endpoint<X, Outer = never>(
    fn: Reaching<Outer, Start, (values: Flat<Merged<Needs, Adds>>) => X>,
  ): Handler<Needs, E | ErrorOf<X>, R | ServicesOf<X>, Start, Outer>

  /** An error boundary around everything before it; see {@link Handler.catch}. It ends the chain. */
  catch<X>(fn: (values: Caught<Values<Needs, Start>, E>) => X): Handler<Needs, ErrorOf<X>, R | ServicesOf<X>, Start>
}

/**
 * The fields of `T`, as `Values` and `Joined` give them. Those keep their names, so a hover would show how the values
 * were joined. This type loses its name, by being local to this file and taken out of a tuple.
 */
type Flat<T> = [{ readonly [K in keyof T]: T[K] } & {}][0]

/**
 * In a call it is the `Flat` type. Until then `Zero` hides that, so the compiler infers from an annotation of the result
 * through `Joined` alone. Through `Flat`, it would type `{ n: 1 }` as the literal where the annotation says `number`.
 */
type Mapped<Adds, New, Zero extends 0> = Zero extends 0 ? [Flat<Stacked<Adds, New>>][Zero] : Joined<Adds, New>

/**
 * The values at the end of a chain, for code that is written apart from it: `ValuesOf<typeof messages>`. It takes a node
 * or a variant too, or a list of them in order: `ValuesOf<[typeof messages, typeof Cart, typeof State.Age]>`.
 */
export type ValuesOf<T> = T extends readonly [...infer Before, infer Last]
  ? Flat<
      Merged<
        Before extends [] ? {} : ValuesOf<Before>,
        Omit<ValuesOf<Last>, Before extends [] ? never : KeptOf<Last, ValuesOf<Before>>>
      >
    >
  : T extends Case
    ? Documented<CaseFields, T["~case"]["field"], CaseValue<T>>
    : T extends Subtree<infer Needs, infer Adds, unknown, unknown>
      ? Flat<Merged<Needs, Adds>>
      : never

/** The values that a node only needs, and that those before it know better. */
type KeptOf<T, Before> = T extends Case
  ? never
  : T extends Subtree<never, infer Adds, unknown, unknown>
    ? Exclude<keyof Before, keyof Adds>
    : never

/** `Fine`, under a name that says which values `V` lacks if it lacks any. `N` is inferred from the argument alone. */
export type Checked<V, N, Fine> =
  | Unless<Lacking<V, N>, Fine, MissingValues<Lacking<V, N>>>
  | ([N] extends [Fine & "never"] ? Subtree<N, unknown, unknown, unknown> & Fine : never)

/** Once a node has replaced `update`, it may be of any kind. */
type StartFor<Adds, Start> = "update" extends keyof Adds ? {} : Start

type VariantsOf<Enum> = { [K in keyof Enum as Enum[K] extends Case ? K : never]: Extract<Enum[K], Case> }

type Entries<V, Enum> = {
  readonly [K in keyof VariantsOf<Enum>]?: Entry<Flat<Merged<V, ValuesOf<VariantsOf<Enum>[K]>>>>
}

type Entry<V> =
  | ((values: V) => unknown)
  | Subtree<never, unknown, unknown, unknown>
  | { readonly branch: (tree: Tree<V>) => Subtree<V, unknown, unknown, unknown>; readonly describe?: never }

/** What each entry that is a subtree lacks. */
type LackingIn<V, Enum, H> = {
  [K in keyof H]-?: LackedBy<H[K], Values<V, ValuesOf<VariantsOf<Enum>[K & keyof VariantsOf<Enum>]>>>
}

// `N` is `never` while the compiler has yet to infer `T`, and tries its constraint.
/** The names that `T` needs and `V` lacks, if `T` is a subtree. */
export type LackedBy<T, V> =
  T extends Subtree<infer N, unknown, unknown, unknown>
    ? [N] extends [never]
      ? never
      : [V] extends [N]
        ? never
        : [Lacking<V, N>] extends [never]
          ? "its values"
          : Lacking<V, N>
    : never

type EntryTypes<H> =
  H extends Subtree<never, unknown, infer E, infer R>
    ? { error: E; services: R }
    : H extends (values: never) => infer X
      ? { error: ErrorOf<X>; services: ServicesOf<X> }
      : H extends { readonly branch: (tree: never) => infer S }
        ? EntryTypes<S>
        : never

/** What a list of nodes adds, in order. */
export type AddedBy<Uses, Before = {}> = Uses extends readonly [
  Subtree<never, infer First, unknown, unknown>,
  ...infer Rest,
]
  ? AddedBy<Rest, Flat<Stacked<Before, First>>>
  : Before

/** A list of nodes that starts on the values `V`. `InOrder` checks those after the first. */
export type NodeList<V, R = never> =
  | ReadonlyArray<Subtree<V, unknown, unknown, R>>
  | readonly [Subtree<V, unknown, unknown, R>, ...ReadonlyArray<Subtree<never, unknown, unknown, R>>]

/** What a list of nodes must be for each to need only `V` and what those before it add. */
export type InOrder<Uses, V> = Uses extends readonly [Subtree<never, infer First, unknown, unknown>, ...infer Rest]
  ? readonly [Subtree<V, unknown, unknown, unknown>, ...InOrder<Rest, Values<V, First>>]
  : ReadonlyArray<Subtree<V, unknown, unknown, unknown>>

/** A free-standing subtree, or a callback that builds one on the values `V`. */
export type Mountable<V, E, R> = Subtree<V, unknown, E, R> | ((tree: Tree<V>) => Subtree<V, unknown, E, R>)

/** A variant of an enum that `case` can route on. The enum's value is the one named `Field`. */
export interface Case<Field extends string = string, A = unknown> {
  readonly "~case": {
    readonly field: Field
    readonly label: string
    /** Gives the key of the variant that the values hold. All variants of an enum share the one function. */
    readonly select: (values: Readonly<Record<PropertyKey, unknown>>) => unknown
    readonly key: unknown
    /** Never set: it carries the type of the variant's values. */
    readonly value?: A
  }
}

/** `Record<K, T>`, except that an editor shows the doc comments that `Source` has for those keys. */
type Documented<Source, K extends keyof Source, T> = { -readonly [P in K]-?: T }

/** What an editor says of a value that `case` or `cases` has narrowed. */
interface CaseFields {
  /** The command that the user sent: its name in `_tag`, and its arguments by name. */
  command: unknown
  /** The dialogue's state when the update came: its name in `_tag`, and the fields that it remembers. */
  state: unknown
  /** What the pressed button says: its variant in `_tag`, and that variant's fields. */
  callback: unknown
  [field: string]: unknown
}

type CaseValue<C extends Case> = NonNullable<C["~case"]["value"]>

type Caught<V, E> = Values<
  Values<
    {
      /** The error as it was thrown, not wrapped in `Thrown`: test this one with `instanceof`. */
      thrown: unknown
    },
    V
  >,
  {
    /** What went wrong. A value that the handler threw is wrapped in `Thrown`. */
    error: E | Raised<V> | Thrown
  }
>

type Fitting<V, C extends Case["~case"]> = C["field"] extends keyof V
  ? NonNullable<C["value"]> extends V[C["field"]]
    ? unknown
    : [Extract<V[C["field"]], NonNullable<C["value"]>>] extends [never]
      ? { readonly "this variant is not of the enum in": C["field"] }
      : unknown
  : { readonly "case needs a value that nothing above it adds": C["field"] }
