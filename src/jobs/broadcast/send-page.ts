import type { Message } from "@grammyjs/types"
import * as Effect from "effect/Effect"
import { errorMessage } from "../../base/error-message.ts"
import type { HandlerContext } from "../../dispatch/feature.ts"
import { currentChatId } from "../../state/chat-migration.ts"
import { type ApiError, isApiError, isTransient } from "../../transport/errors.ts"
import type { BroadcastContent } from "./content.ts"
import { withDismissButton } from "./dismiss.ts"
import { markBlocked } from "./known-chats.ts"
import type { Recipient } from "./state.ts"

/** The result of sending to one page of recipients. */
export interface PageResult {
  sent: number
  blocked: number
  failed: number
  lastError?: string
  /** Those whose message was certainly not delivered, for a reason that may pass. */
  readonly owed: Array<Recipient>
  /** Those of the failed who met a fault of the network or the server, and so may have got the message. */
  readonly unsure: Array<Recipient>
  /** A refusal of the content itself, which every other chat would meet too. */
  fatal?: ApiError
}

/** Sends to all the recipients side by side; the pacer spaces the calls out. */
export function sendPage(
  ctx: HandlerContext,
  content: BroadcastContent,
  recipients: ReadonlyArray<Recipient>,
  waitOutFloods: boolean,
): Effect.Effect<PageResult> {
  const result: PageResult = { sent: 0, blocked: 0, failed: 0, owed: [], unsure: [] }
  const sendTo = ({ chatId, got: before }: Recipient): Effect.Effect<unknown> => {
    const got = [...before]
    const sending = Effect.map(sendRest(ctx, content, chatId, got), () => result.sent++)
    return Effect.catchCause(sending, (cause) => {
      const failure = ctx.errorOf(cause)
      if (failure === undefined) return Effect.interrupt
      const { error } = failure
      const reason = isApiError(error) ? error.reason : undefined
      if (reason === "Blocked" || reason === "Deactivated" || reason === "Kicked") {
        result.blocked++
        return markBlocked(ctx, chatId)
      }
      if (reason === "NotSent" || reason === "Unauthorized" || (reason === "TooManyRequests" && waitOutFloods)) {
        result.owed.push({ chatId, got })
        return Effect.void
      }
      result.failed++
      result.lastError = errorMessage(error)
      if (isApiError(error) && isTransient(error)) result.unsure.push({ chatId, got })
      if (isApiError(error) && contentErrors.has(error.reason)) result.fatal = error
      return Effect.void
    })
  }
  return Effect.as(Effect.forEach(recipients, sendTo, { concurrency: "unbounded", discard: true }), result)
}

/** Adds the id of each message to `got` as it is sent. */
const sendRest = Effect.fnUntraced(function* (
  { client, bot }: HandlerContext,
  { messages, dismiss }: BroadcastContent,
  chatId: number,
  got: Array<number>,
): Effect.fn.Return<void, ApiError> {
  const chat_id = yield* currentChatId(bot.store, chatId)
  for (const { method, params } of messages.slice(got.length)) {
    // In a group or a channel, one reader would dismiss it for all.
    const hasButton = dismiss !== undefined && chat_id > 0 && got.length === messages.length - 1
    const button = hasButton && { reply_markup: withDismissButton(params.reply_markup, dismiss, got) }
    const sent = yield* client.call({ method, params: { ...params, ...button, chat_id }, options: bulk })
    got.push((sent as Message).message_id)
  }
})

const bulk = { priority: "bulk" } as const

// A keyboard is not among them: some buttons are refused in groups only.
const contentErrors: ReadonlySet<ApiError["reason"]> = new Set([
  "CannotParseEntities",
  "EmptyText",
  "InvalidEncoding",
  "InvalidFile",
  "InvalidInput",
  "TooLarge",
  "TooLong",
] as const)
