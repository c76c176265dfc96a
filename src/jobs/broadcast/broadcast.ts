import * as Effect from "effect/Effect"
import { checkNames, requireOption } from "../../base/option-checks.ts"
import type { ErrorsIn, ServicesIn } from "../../bot/options.ts"
import { featureNode, type HandlerContext } from "../../dispatch/feature.ts"
import { followUpOf } from "../../nodes/follow-up.ts"
import type { BotValues } from "../../dispatch/values.ts"
import { botOwner, segment } from "../../state/keys.ts"
import type { Content } from "../../telegram/content.ts"
import { setTimer } from "../../timers/timer.ts"
import type { InputFile } from "../../transport/files/input-file.ts"
import type { Awaitable } from "../../tree/awaitable.ts"
import type { ErrorOf, ServicesOf } from "../../tree/results.ts"
import type { AddedBy, InOrder, NodeList, Subtree } from "../../tree/tree.ts"
import type { Values } from "../../tree/values.ts"
import { checkName, newId } from "../ids.ts"
import { broadcastContentOf } from "./content.ts"
import { dismissals } from "./dismiss.ts"
import { isBlocked, knownChats } from "./known-chats.ts"
import { type ChatIds, storeRecipients } from "./recipients.ts"
import {
  type BroadcastDefinition,
  type BroadcastReport,
  type BroadcastStep,
  changeReport,
  openReport,
  readReport,
  stepKey,
  stepTimer,
} from "./state.ts"
import { stepRunner } from "./steps.ts"

/**
 * Declares a way to send one thing to many chats. As a node it adds a handle under `name`, and makes the bot keep a
 * list of the chats that it hears from.
 *
 * @example
 * ```ts
 * const News = broadcast("news")
 * on("message").chain(sentBy(12345)).chain(hasText).chain(News).endpoint(({ news, text }) => news.send(text))
 * ```
 */
export function broadcast<const Name extends string, X = void, const Uses extends NodeList<BotValues, unknown> = []>(
  name: Name,
  options: {
    /** Runs when a broadcast has ended, however it did, in the chat where it was started if there was one. */
    readonly onDone?:
      | ((
          values: Values<
            BotValues,
            AddedBy<
              Uses,
              {
                /** How the broadcast went. */
                report: BroadcastReport
              }
            >
          >,
        ) => X)
      | undefined
    /** Nodes whose values `onDone` gets, such as a dependency or the bot's data. */
    readonly uses?: Uses & NoInfer<InOrder<Uses, BotValues>>
  } = {},
): Subtree<unknown, Record<Name, BroadcastHandle>, ErrorOf<X> | ErrorsIn<Uses>, ServicesOf<X> | ServicesIn<Uses>> {
  checkName("broadcast", name)
  checkNames(`The broadcast "${name}"`, options, ["onDone", "uses"])
  const { onDone } = options
  requireOption("onDone", onDone, onDone === undefined || typeof onDone === "function", "a function")
  const label = `broadcast "${name}"`
  const definition: BroadcastDefinition = { label, prefix: `${botOwner}broadcast/${segment(name)}/` }
  const followUp = followUpOf("a broadcast's onDone", onDone, options.uses)
  const meta = {
    features: [
      { name: label, timer: stepRunner(definition, followUp) },
      knownChats,
      dismissals,
      ...(followUp?.features ?? []),
    ],
    subscribes: ["message", "my_chat_member", "callback_query"],
  }
  return featureNode({ label, meta }, (_, ctx) => ({ [name]: handleOf(definition, ctx) }))
}

/** Starts and follows broadcasts. Changes commit with the update. */
export interface BroadcastHandle {
  /** Starts a broadcast and gives its id. The sending begins once the handler has committed. An upload is refused. */
  send(
    content: Content<InputFile>,
    options?: {
      /** Default: every known chat. */
      readonly to?: ChatIds
      /** Adds a button that deletes the message, in private chats. A string is its label. */
      readonly dismiss?: boolean | string | undefined
    },
  ): Awaitable<string>
  /** The report so far. It is kept for 30 days after the end. */
  progress(id: string): Awaitable<BroadcastReport | undefined>
  /** The broadcasts that are under way, oldest first and 100 at most. */
  running(): Awaitable<ReadonlyArray<BroadcastReport>>
  /** Ends a broadcast after the page that is being sent. False if it is not running. */
  cancel(id: string): Awaitable<boolean>
  /** Whether the chat has blocked or removed the bot, and has not been heard from since. */
  isBlocked(chatId: number): Awaitable<boolean>
}

function handleOf(definition: BroadcastDefinition, ctx: HandlerContext): BroadcastHandle {
  const find = (id: string): Effect.Effect<BroadcastReport | undefined> =>
    /^[0-9a-z]{1,32}$/.test(id) ? readReport(ctx, definition, id) : Effect.undefined
  return {
    send: (content, options = {}) => {
      checkOptions(options)
      const letter = broadcastContentOf(ctx, content, options.dismiss)
      const { to } = options
      const starting = Effect.gen(function* () {
        const id = newId(ctx)
        if (to !== undefined) yield* storeRecipients(ctx, definition, id, to)
        const step: BroadcastStep = { id, phase: "count", audience: to === undefined ? "known" : "spool", letter }
        openReport(ctx, definition, id)
        yield* setTimer(ctx, stepKey(definition, id), {
          ...stepTimer(definition, step, ctx.now()),
          to: ctx.values.here,
        })
        return id
      })
      return ctx.bind(starting)
    },
    progress: (id) => ctx.bind(find(id)),
    running: () => {
      const prefix = stepKey(definition, "")
      const reports = Effect.flatMap(ctx.tx.scan(prefix, 100), (steps) =>
        Effect.forEach(steps, ({ key }) => find(key.slice(prefix.length))),
      )
      return ctx.bind(Effect.map(reports, (all) => all.flatMap((one) => (one?.status === "running" ? one : []))))
    },
    cancel: (id) => {
      const ending = Effect.suspend(() => changeReport(ctx, definition, id, () => ({ status: "cancelled" })))
      return ctx.bind(
        Effect.flatMap(find(id), (report) =>
          report?.status === "running" ? Effect.as(ending, true) : Effect.succeed(false),
        ),
      )
    },
    isBlocked: (chatId) => {
      if (Number.isSafeInteger(chatId)) return ctx.bind(isBlocked(ctx, chatId))
      throw new TypeError(`isBlocked takes the id of a chat as a number, but got ${String(chatId)}.`)
    },
  }
}

/** Recipients that are misplaced, misspelt or undefined by mistake must not come to mean everyone. */
function checkOptions(options: { readonly to?: unknown }): void {
  const isRecord = typeof options === "object" && options !== null && !isIterable(options)
  if (!isRecord || Object.keys(options).some((name) => name !== "to" && name !== "dismiss")) {
    throw new TypeError("After its content, send takes the options { to, dismiss } and no others.")
  }
  if ("to" in options && !isIterable(options.to)) {
    throw new TypeError("The `to` of a broadcast takes an array or another iterable of chat ids, such as [42].")
  }
}

function isIterable(value: unknown): boolean {
  return typeof value === "object" && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value)
}
