import * as Data from "effect/Data"
import { inspect } from "node:util"
import type { ApiError } from "../transport/errors.ts"

/** A handler was still running at its deadline and was interrupted. */
export class DeadlineExceeded extends Data.TaggedError("DeadlineExceeded")<{ readonly message: string }> {}

/** Something arrived that cannot be handled as an update. `raw` is what arrived. */
export class MalformedUpdate extends Data.TaggedError("MalformedUpdate")<{
  readonly message: string
  readonly raw: unknown
}> {}

/** The process kept dying while this update or job ran, so it is no longer tried. See `bot.setAside`. */
export class SetAside extends Data.TaggedError("SetAside")<{ readonly message: string; readonly id: string }> {}

/** Something in the storage no longer fits the program. It has been kept; `stored` is its text. */
export class UnreadableData extends Data.TaggedError("UnreadableData")<{
  readonly message: string
  readonly key: string
  readonly stored: string
}> {}

// These two hold what users wrote. Printing one, even as the cause of another error, leaves that out.
for (const { prototype } of [MalformedUpdate, UnreadableData]) {
  const value = function (this: MalformedUpdate | UnreadableData): object {
    return { _tag: this._tag, message: this.message }
  }
  Object.defineProperties(prototype, { toJSON: { value }, [inspect.custom]: { value } })
}

/** The errors that any handler can meet, whatever its own are. */
export type BotError = ApiError | DeadlineExceeded | MalformedUpdate | SetAside | UnreadableData
