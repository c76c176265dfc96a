import type { Update } from "@grammyjs/types"
import type * as Duration from "effect/Duration"
import type * as Layer from "effect/Layer"
import type { BotError } from "../dispatch/errors.ts"
import type { OnErrorValues, UpdateValues } from "../dispatch/values.ts"
import type { Dependency } from "../nodes/dependency.ts"
import type { LogOptions, MetricsOptions, TracingOptions } from "../observability/options.ts"
import type { Storage } from "../storage/store.ts"
import type { ClientOptions } from "../transport/client/options.ts"
import type { PollingOptions } from "../transport/polling.ts"
import type { WebhookOptions } from "../transport/webhook/options.ts"
import type { IfKnown, MissingValues, OrFault } from "../tree/checks.ts"
import type { Finishing, Later } from "../tree/results.ts"
import type { LackedBy, Subtree } from "../tree/tree.ts"
import type { Cluster } from "./cluster.ts"

/**
 * How a bot runs. `E` is its tree's errors, `S` the services that it provides and `P` its `provide` option. `A` is
 * inferred: the services that its async error handlers use.
 */
export interface RunOptions<E = never, S = never, P = {}, A = never> extends ClientOptions {
  /** Where state and the inbox are kept. Default: what `BOT_STORAGE` names, else memory. */
  readonly storage?: Storage | undefined
  /** Provides the Effect services that handlers use. It is built at the start and released after the stop. */
  readonly services?: Layer.Layer<S, unknown> | undefined
  /** The values of the tree's `dependency` nodes, by name. `onError` and `onUnhandled` get them too. */
  readonly provide?: P | undefined
  /**
   * Gets each failure, with its update; the handler's state changes have been undone by then. A list runs in order,
   * each with the same error. Default: log it.
   */
  readonly onError?:
    | OneOrMany<(values: OnErrorValues<Exclude<E, BotError>> & NoInfer<P>) => Finishing<NoInfer<S>> | Later<A>>
    | undefined
  /** Gets each update that every tree has declined. */
  readonly onUnhandled?: ((values: UpdateValues & NoInfer<P>) => Finishing<NoInfer<S>> | Later<A>) | undefined
  /** Updates with one key run in order; one without a key waits for no other. Default: the chat, else the user. */
  readonly lane?: ((update: Update) => string | number | undefined) | undefined
  /** The most handlers that run at once. Default: 512. */
  readonly concurrency?: number | undefined
  /** With this many updates waiting, the bot takes no more until there is room. Default: 100,000. */
  readonly maxPending?: number | undefined
  /** How long a handler may run before it is interrupted. Default: 90 seconds. */
  readonly deadline?: Duration.Input | undefined
  /** How long a stop waits for the updates that have arrived. Default: 20 seconds. */
  readonly stopTimeout?: Duration.Input | undefined
  /** How long a start tries to reach Telegram. With `Infinity` it waits for the network. Default: 30 seconds. */
  readonly startTimeout?: Duration.Input | undefined
  /** What `bot.failed` keeps of failed updates and jobs, or `false` for nothing. Payments are past both limits. */
  readonly keepFailed?:
    | {
        /** Default: 7 days. */ readonly for?: Duration.Input | undefined
        /** Past this many the oldest go. Default: 10,000. */ readonly max?: number | undefined
      }
    | boolean
    | undefined
  /** The kinds of update to ask Telegram for. Default: those that the tree can handle. */
  readonly allowedUpdates?: ReadonlyArray<string> | undefined
  readonly polling?: PollingOptions | undefined
  /** Receive updates by webhook. Setting `BOT_WEBHOOK_URL` does so too, unless this is `false`. */
  readonly webhook?: WebhookOptions | false | undefined
  /** Run as one of many processes. See `cluster` in `teletree/cluster`. */
  readonly cluster?: Cluster | undefined
  readonly logs?: LogOptions | undefined
  /** Keep metrics, and serve them if a port is given. Setting `BOT_METRICS_PORT` does so too, unless this is `false`. */
  readonly metrics?: MetricsOptions | boolean | undefined
  /** Export spans. Setting `OTEL_EXPORTER_OTLP_ENDPOINT` does so too. With `false` the bot makes none at all. */
  readonly tracing?: TracingOptions | false | undefined
}

/** A tree, or several that each see every update in turn until a handler returns `stop`. */
export type Trees = OneOrMany<Subtree<UpdateValues, unknown, unknown, unknown>>

export type ErrorsIn<T> =
  Each<T> extends infer One ? (One extends Subtree<never, unknown, infer E, unknown> ? E : never) : never

export type ServicesIn<T> =
  Each<T> extends infer One ? (One extends Subtree<never, unknown, unknown, infer R> ? R : never) : never

// Whatever starts a bot has two signatures, with and without options, so that either error names the missing service.
// One signature cannot do it: TypeScript checks the tree before it has inferred an inline `Layer.succeed(...)`.

/** For a tree that is given no options: a compile error unless it needs no services. */
export type NeedingNone<R> = [R] extends [never]
  ? unknown
  : 0 extends 1 & R
    ? unknown // A mistake inside the tree has made it `any`, and has an error of its own.
    : Missing<Exclude<R, AnyDependency>, "services"> & Missing<keyof ValuesOfDependencies<R>, "provide">

/** The trees `T`, if they need no options. `T` is `Trees` itself when they have a fault that has its own error. */
export type Complete<T> = OrFault<T, Trees extends T ? unknown : NeedingNone<ServicesIn<T>>>

/** As a constraint, it leaves the refusal of a tree to `Rooted`, whose error is shorter than that of `Trees`. */
export type AnyTrees = Trees | OneOrMany<Subtree<never, unknown, unknown, unknown>>

/** `Trees`, or else the values that `T` needs and no update starts with. */
export type Rooted<T> = NoInfer<
  IfKnown<Some<LackedBy<Each<T>, UpdateValues>, T>, MissingValues<LackedBy<Each<T>, UpdateValues>>, Trees>
>

type Missing<What, Option extends string> = [What] extends [never]
  ? unknown
  : { readonly [K in `missing from the ${Option} option`]: What }

/** The options of a bot whose tree fails with `E` and needs `R`. The rest is inferred from the options themselves. */
export type OptionsFor<E, R, S, P, A> = RunOptions<E, S | Exclude<R, AnyDependency>, P, A> &
  Providing<R> &
  NoInfer<LateServices<A, S | R>>

/** Requires the `services` and `provide` options of a tree that needs `R`. */
export type Providing<R> = [R] extends [never]
  ? unknown
  : ProvidingServices<Exclude<R, AnyDependency>> & ProvidingValues<R>

type ProvidingServices<R> = [R] extends [never] ? unknown : { readonly services: Layer.Layer<R, unknown> }

type ProvidingValues<R> = IfKnown<Some<Extract<R, AnyDependency>, R>, { readonly provide: ValuesOfDependencies<R> }>

type LateServices<A, S> = IfKnown<Some<Exclude<A, S>, A>, Missing<Exclude<A, S>, "services">>

/** Whether there is any `Part`. A `Whole` that is `any` or `unknown` says nothing of its parts. */
type Some<Part, Whole> = unknown extends Whole ? string : [Part] extends [never] ? string : "yes"

/** The services that a layer's async error handlers take from the application. */
export type LateIn<A> = unknown extends A ? never : A

export type AnyDependency = Dependency<string, never>

type ValuesOfDependencies<R> = {
  readonly [D in Extract<R, AnyDependency> as D["~dependency"]["name"]]: Parameters<D["~dependency"]["accepts"]>[0]
} & {}

/** The dependencies that a `provide` option meets. */
export type DependenciesIn<P> = { [Name in keyof P & string]: Dependency<Name, P[Name]> }[keyof P & string]

type Each<T> = 0 extends 1 & T ? never : T extends ReadonlyArray<infer One> ? One : T

type OneOrMany<T> = T | ReadonlyArray<T>
