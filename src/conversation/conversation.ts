import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import { checkNames, millisOf, requireOption } from "../base/option-checks.ts"
import { type AnySchema, isSchema, type TypeOf } from "../base/schema.ts"
import type { ErrorsIn, ServicesIn } from "../bot/options.ts"
import { siblingKey } from "../dialogue/address.ts"
import {
  type Feature,
  featureNode,
  featuresOf,
  type NodeMeta,
  type TimerHandler,
  wrapperNode,
} from "../dispatch/feature.ts"
import { type BotValues, type InChat, reservedNames } from "../dispatch/values.ts"
import type { Step } from "../journal/step.ts"
import { albums } from "../nodes/albums.ts"
import { jsonCodec } from "../storage/codec.ts"
import { optInKinds, updateKinds } from "../telegram/kinds.ts"
import type { Awaitable } from "../tree/awaitable.ts"
import { mountAdvice, nodesOf } from "../tree/build.ts"
import { link } from "../tree/link.ts"
import type { Node, UserFunction } from "../tree/node.ts"
import { endpointNode } from "../tree/nodes.ts"
import type { ErrorOf, ServicesOf } from "../tree/results.ts"
import type { AddedBy, InOrder, NodeList, Subtree } from "../tree/tree.ts"
import type { Values } from "../tree/values.ts"
import type { Ask } from "./ask.ts"
import type { ConversationDefinition } from "./definition.ts"
import { type ConversationHandle, handleOf } from "./handle.ts"
import { ConversationInstance, type TimedOut } from "./instance.ts"
import { resume } from "./resume.ts"
import type { WaitFor } from "./wait.ts"

/**
 * Declares a conversation: a function that can wait for the user, also across restarts. After one it runs again from
 * the top and is handed what it has recorded, so whatever is not a call of the bot's belongs in a `step`.
 *
 * @example
 * ```ts
 * const Greet = conversation("greet", {}, async ({ ask, reply }) => {
 *   await reply(`Hello, ${await ask.text("Your name?")}.`)
 * })
 * tree().branch(Greet.resume).chain(on("message")).chain(Greet.enter).endpoint(({ greet }) => greet.start())
 * ```
 */
export function conversation<
  const Name extends string,
  X,
  S extends AnySchema = Schema.Undefined,
  const K extends Key = "userInChat",
  const Uses extends NodeList<Start<K>, unknown> = [],
  Y = void,
>(
  name: Name,
  options: ConversationOptions<S, K, Uses, Y> & { readonly uses?: NoInfer<InOrder<Uses, Start<K>>> },
  fn: (values: Values<ConversationValues<TypeOf<S>, K>, AddedBy<Uses>>) => X,
): Conversation<
  Name,
  TypeOf<S>,
  ErrorOf<X> | ErrorOf<Y> | ErrorsIn<Uses>,
  ServicesOf<X> | ServicesOf<Y> | ServicesIn<Uses>
> {
  const { definition, used } = define(name, options as AnyOptions, fn)
  const { label } = definition
  const feature: Feature = { name: label, timer: timerOf(definition) }
  const features = [feature, albums, ...featuresOf(used).values()]
  // Which kinds of update it will wait for shows only when it runs.
  const meta: NodeMeta = { features, subscribes: updateKinds.filter((kind) => !optInKinds.has(kind)) }
  const nodes = {
    enter: featureNode({ label: `${label}.enter`, meta: { features } }, (_, ctx) => ({
      [name]: handleOf(definition, ctx),
    })),
    resume: wrapperNode({ label: `${label}.resume`, meta }, (_, ctx) => resume(definition, ctx)),
    [mountAdvice]: "Mount a conversation with branch(Order.resume), and start it after chain(Order.enter).",
  }
  return nodes as never
}

/** How a conversation is kept. `Y` is what `onTimeout` returns. */
export interface ConversationOptions<S = Schema.Undefined, K = "userInChat", Uses = [], Y = void> {
  /** The schema of what `start` takes. Default: nothing. */
  readonly input?: S
  /** What has one conversation at a time. Default: `userInChat`. */
  readonly key?: K | undefined
  /** Nodes whose values the function needs, such as data, a job or a dependency. Each may need those before it. */
  readonly uses?: Uses
  /** Ends a conversation that has had no input for this long. It holds across restarts. */
  readonly timeout?: Duration.Input | undefined
  /** Runs once the timeout has ended it, in place of the notice that says so. */
  readonly onTimeout?:
    | ((
        values: Values<
          Start<K> & {
            /** What `start` was given, read by the `input` schema. */
            input: TypeOf<S>
          },
          AddedBy<Uses>
        >,
      ) => Y)
    | undefined
  /** Raise it to end those under way, for a change that looks like new wording and is not. Default: 1. */
  readonly version?: number | undefined
}

/** A conversation's nodes. */
export interface Conversation<Name extends string, Input = undefined, E = never, R = never> {
  /** Adds a handle under the conversation's name, to start or cancel it. */
  readonly enter: Subtree<unknown, Record<Name, ConversationHandle<Input, E>>, E, R>
  /** Mount it with `branch`. It handles the updates that a conversation under way is waiting for, and declines others. */
  readonly resume: Subtree<unknown, {}, E, R>
}

/** What a conversation's function is given. Type the parameter of a helper function with it. */
export interface ConversationValues<Input = undefined, K = "userInChat">
  extends Omit<BotValues, keyof InChat | "from">, InChat {
  /** Who started it. Of a user for whom it was started, only the id is known. */
  readonly from: Starter<K>
  /** What `start` was given, read by the `input` schema. */
  readonly input: Input
  /** Asks a question and waits for the answer: `const name = await ask.text("Your name?")`. */
  readonly ask: Ask
  /** Runs a function once and records its result, which is used in its place after a restart. */
  readonly step: Step
  /** Waits for an update that a filter passes, and gives its values: `await wait(has("voice"))`. */
  readonly wait: WaitFor
  /** Waits on a stored timer. Updates go on through the tree meanwhile, and the timeout does not run. */
  readonly sleep: (duration: Duration.Input) => Awaitable<void>
  /** Runs the function from the top with an empty journal. An endless loop does this now and then. */
  readonly restart: (...input: undefined extends Input ? [input?: Input] : [input: Input]) => Awaitable<never>
  /** Aborts when a handler that runs the function is cut short, as at its deadline. */
  readonly signal: AbortSignal
}

type Key = ConversationDefinition["key"]

type Starter<K> = K extends "user" | "userInChat" ? NonNullable<BotValues["from"]> : BotValues["from"]

type Start<K> = Values<
  BotValues,
  InChat & {
    /** Who started the conversation. */
    from: Starter<K>
  }
>

type AnyOptions = ConversationOptions<AnySchema, Key, ReadonlyArray<unknown>, unknown>

function define(
  name: string,
  options: AnyOptions,
  fn: UserFunction,
): { readonly definition: ConversationDefinition; readonly used: ReadonlyArray<Node> } {
  if (typeof name !== "string" || !/^[\w-]{1,32}$/.test(name) || reservedNames.has(name)) {
    const reserved = [...reservedNames].join(", ")
    throw new TypeError(
      `conversation takes a short name of ASCII letters, digits, _ and -, other than ${reserved}, but got "${name}".`,
    )
  }
  const label = `conversation "${name}"`
  if (typeof fn !== "function") throw new TypeError(`The ${label} needs a function: conversation(name, options, fn).`)
  checkNames(`The ${label}`, options, ["input", "key", "uses", "timeout", "onTimeout", "version"])
  const { input, key = "userInChat", uses = [], timeout, onTimeout, version = 1 } = options
  requireOption("input", input, input === undefined || isSchema(input), "a schema, such as Schema.String")
  requireOption("key", key, ["userInChat", "chat", "topic", "user"].includes(key), "userInChat, chat, topic or user")
  requireOption("version", version, Number.isInteger(version), "a whole number")
  const hasTimeout = typeof onTimeout === "function" && timeout !== undefined
  requireOption("onTimeout", onTimeout, onTimeout === undefined || hasTimeout, "a function, given with `timeout`")
  const used = uses.flatMap((node) => nodesOf(node, "uses"))
  const definition: ConversationDefinition = {
    name,
    label,
    key,
    version,
    timeout: timeout === undefined ? undefined : millisOf("timeout", timeout),
    codec: input && jsonCodec(input),
    body: link([...used, endpointNode(fn)]),
    onTimeout: onTimeout && link([...used, endpointNode(onTimeout)]),
  }
  return { definition, used }
}

function timerOf(definition: ConversationDefinition): TimerHandler {
  return {
    fire: Effect.fnUntraced(function* ({ to, userId, data }, ctx, timerKey) {
      const key = siblingKey(timerKey, "timeout", "dialogue")
      const instance = new ConversationInstance(definition, ctx, { key, to, userId })
      if (typeof data === "object") return yield* Effect.as(instance.tellTimedOut(data as TimedOut), undefined)
      const progress = yield* instance.record.read
      if (progress !== undefined && progress.revision === data) yield* instance.wake(progress)
      return undefined
    }),
    // If the code after a sleep fails, a retry from `bot.failed` wakes it again.
    keep: (timer) => timer,
  }
}
