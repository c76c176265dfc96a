import type * as Duration from "effect/Duration"
import { checkNames, millisOf, requireOption } from "../base/option-checks.ts"
import type { ErrorsIn, ServicesIn } from "../bot/options.ts"
import type { HandlerContext } from "../dispatch/feature.ts"
import type { BotValues, InChat } from "../dispatch/values.ts"
import { segment } from "../state/keys.ts"
import { nodesOf, treeOf } from "../tree/build.ts"
import type { ErrorOf, ServicesOf } from "../tree/results.ts"
import type { AddedBy, Case, Checked, InOrder, Mountable, NodeList, Subtree } from "../tree/tree.ts"
import type { Values } from "../tree/values.ts"
import { addressOf, checkAddress, type DialogueAddress, type DialogueKey, keyParts, locate } from "./address.ts"
import { enterNode } from "./enter.ts"
import type { DialogueDefinition, DialogueHandle, Migration } from "./instance.ts"
import { nestNode } from "./nest.ts"
import { followUpOf, type TimeoutValues } from "../nodes/follow-up.ts"
import { OwnSlot, type Slot } from "./slot.ts"
import type { AnyState, Enum } from "./states.ts"
import { timeoutHandler } from "./timeout.ts"

/**
 * Declares a dialogue: a state machine with one stored state for each chat, or for whatever its `key` says.
 *
 * @example
 * ```ts
 * const State = states({ Start: {}, AskName: {} })
 * const Greeting = dialogue("greeting", State, { initial: State.Start() })
 * on("message").chain(hasText).chain(Greeting.enter).cases(State, {
 *   Start: async ({ dialogue, reply }) => {
 *     await dialogue.update(State.AskName())
 *     await reply("Your name?")
 *   },
 *   AskName: async ({ text, dialogue, reply }) => {
 *     await dialogue.exit()
 *     await reply(`Hello, ${text}.`)
 *   },
 * })
 * ```
 */
export function dialogue<S extends AnyState, X = void, const Uses extends NodeList<TimeoutValues, unknown> = []>(
  name: string,
  states: Enum<S>,
  options: DialogueOptions<NoInfer<S>, X, Uses> & { readonly uses?: NoInfer<InOrder<Uses, TimeoutValues>> },
): Dialogue<S, ErrorOf<X> | ErrorsIn<Uses>, ServicesOf<X> | ServicesIn<Uses>> {
  if (typeof name !== "string" || name === "")
    throw new TypeError("A dialogue needs a name: its states are stored under it.")
  const codec = states?.["~states"]
  if (codec === undefined) throw new TypeError(`The dialogue "${name}" needs an enum made by states({ ... }).`)
  if (options?.initial === undefined) throw new TypeError(`The dialogue "${name}" needs { initial: State.Start() }.`)
  checkNames(`The dialogue "${name}"`, options, ["initial", "key", "timeout", "onTimeout", "uses", "migrations"])
  const { key = "chat", migrations = [], onTimeout } = options
  requireOption("key", key, Object.hasOwn(keyParts, key), `one of ${Object.keys(keyParts).join(", ")}`)
  requireOption(
    "onTimeout",
    onTimeout,
    onTimeout === undefined || options.timeout !== undefined,
    "given with `timeout`",
  )

  const label = `dialogue "${name}"`
  const part = segment(name)
  const timeout =
    options.timeout === undefined ? undefined : { handler: label, millis: millisOf("timeout", options.timeout) }
  const find = (ctx: HandlerContext, address: DialogueAddress): Slot | undefined => {
    const location = locate(ctx, part, key, address)
    return location && new OwnSlot(ctx, location, timeout)
  }
  const definition: DialogueDefinition<S> = {
    name,
    codec,
    initial: codec.encode(options.initial),
    migrations,
    slotAt: (ctx, address) => {
      checkAddress(address)
      const slot = find(ctx, address)
      if (slot === undefined)
        throw new TypeError(`The ${label} is kept by ${key}, so its address needs ${keyParts[key]}.`)
      return slot
    },
  }
  const ending = followUpOf("the timeout's function", onTimeout, options.uses)
  const features = [{ name: label, timer: timeoutHandler(definition, timeout, ending) }, ...(ending?.features ?? [])]
  const entry = (when: "enter" | "idle" | "active"): never => {
    const node = enterNode(definition, {
      when,
      find: (ctx) => find(ctx, addressOf(ctx)),
      timed: timeout !== undefined,
    })
    return treeOf([{ ...node, meta: { features } }]) as never
  }
  return {
    enter: entry("enter"),
    idle: entry("idle"),
    active: entry("active"),
    nest: (subtree, { until }) => {
      if (timeout !== undefined)
        throw new TypeError(`The ${label} cannot be nested with a timeout: its parent's covers it.`)
      return treeOf([nestNode(definition, nodesOf(subtree, "nest"), until)]) as never
    },
  }
}

/** How a dialogue is kept. `X` is what `onTimeout` returns. */
export interface DialogueOptions<S, X = unknown, Uses = []> {
  /** The state while the dialogue is not under way. */
  readonly initial: S
  /** Default: `chat`, so all members of a group share one state. */
  readonly key?: DialogueKey | undefined
  /** Ends an instance that has handled no update for this long. It holds across restarts. */
  readonly timeout?: Duration.Input | undefined
  /** Runs once the timeout has ended an instance, with its last state. `dialogue.update` takes it up again. */
  readonly onTimeout?: ((values: Values<BotValues, AddedBy<Uses, InChat & DialogueValues<S>>>) => X) | undefined
  /** Nodes whose values `onTimeout` gets, such as a dependency, data or the translations. */
  readonly uses?: Uses
  /** The first turns a state of version 1 into one of version 2, and so on. Add to the end; never remove one. */
  readonly migrations?: ReadonlyArray<Migration> | undefined
}

/** A dialogue's nodes. Each adds `dialogue` and `state`, and declines an update that lacks a part of the key. */
export interface Dialogue<S, E = never, R = never> {
  /** Passes whether or not the dialogue is under way. */
  readonly enter: Subtree<unknown, DialogueValues<S>, E, R>
  /** Passes only if it is not under way: for entry points that must not interrupt it. */
  readonly idle: Subtree<unknown, DialogueValues<S>, E, R>
  /** Passes only if it is under way: for its states and fallbacks. */
  readonly active: Subtree<unknown, DialogueValues<S>, E, R>
  /**
   * Runs this dialogue inside the current state of another. Once `subtree` moves it to one of the states `until`, it
   * ends, and the parent's chain goes on with that state as `result`.
   */
  nest<V extends { readonly dialogue: object }, C extends Case<"state", S>, E2 = never, R2 = never, N = unknown>(
    subtree: Checked<Values<V, DialogueValues<S>>, N, Mountable<Values<V, DialogueValues<S>>, E2, R2>>,
    options: { readonly until: ReadonlyArray<C> },
  ): Subtree<
    V,
    {
      /** The state in which the nested dialogue ended. */
      result: NonNullable<C["~case"]["value"]>
    },
    E2,
    R2
  >
}

/** What entering a dialogue adds. `state` is the state at that moment. */
export interface DialogueValues<S> {
  /** Moves the dialogue to another state with `update`, or ends it with `exit`. */
  readonly dialogue: DialogueHandle<S>
  /** The dialogue's state when the update came: its name in `_tag`, and the fields that it remembers. */
  readonly state: S
}
