import * as Data from "effect/Data"

/** Telegram received a call and refused it. */
export class TelegramError extends Data.TaggedError("TelegramError")<{
  readonly message: string
  readonly method: string
  /** Telegram's `error_code`, unchanged. */
  readonly code: number
  /** Telegram's `description`, unchanged. */
  readonly description: string
  readonly reason: RefusalReason
  /** Seconds to wait, after a 429. */
  readonly retryAfter?: number | undefined
  readonly migrateToChatId?: number | undefined
}> {}

/** What a refusal means, whatever its wording. */
export type RefusalReason =
  | "Unauthorized"
  | "Conflict"
  | "TooManyRequests"
  | "ChatMigrated"
  | "Blocked"
  | "Deactivated"
  | "NotStarted"
  | "Kicked"
  | "NotEnoughRights"
  | "ChatNotFound"
  | "MessageNotFound"
  | "NotModified"
  | "CannotEdit"
  | "CannotDelete"
  | "CannotParseEntities"
  | "TooLong"
  | "QueryTooOld"
  | "Other"

/** A call got no answer from Telegram. */
export class NetworkError extends Data.TaggedError("NetworkError")<{
  readonly message: string
  readonly method: string
  /** `NotSent`: Telegram never saw the call. `OutcomeUnknown`: it may have been carried out. */
  readonly reason: "NotSent" | "OutcomeUnknown"
}> {}

/** A call was not made, because of what it was given or because the transport cannot carry it. */
export class RequestError extends Data.TaggedError("RequestError")<{
  readonly message: string
  readonly method: string
  readonly reason: "InvalidInput" | "Unsupported" | "Cancelled"
}> {}

/** How a call can fail. */
export type ApiError = TelegramError | NetworkError | RequestError

/** The bot cannot start or go on as it is set up. The message is one line that says what to do. */
export class SetupError extends Data.TaggedError("SetupError")<{ readonly message: string }> {}
