import type { InlineQueryResult, InputMessageContent } from "@grammyjs/types"
import { crypto } from "./crypto.ts"
import { fmt, type Formattable } from "./formatted.ts"
import { checkBytes, checkLength, limits } from "./limits.ts"

type ResultType = InlineQueryResult["type"]
type ResultOf<Type extends ResultType> = Extract<InlineQueryResult, { type: Type }>

/** A result's own fields, with `id` optional and `message` as a shorter way to give a text to send. */
type Fields<Result> = Result extends unknown
  ? { readonly id?: string | number } & (
      | (Omit<Result, "type" | "id"> & { readonly message?: never })
      | ("input_message_content" extends keyof Result
          ? Omit<Result, "type" | "id" | "input_message_content"> & { readonly message: Formattable }
          : never)
    )
  : never

type Builders = { readonly [Type in ResultType]: (fields: Fields<ResultOf<Type>>) => ResultOf<Type> }

/** One builder for each `type` of inline result. A `*_file_id` in place of the URL gives the cached form. */
export const inlineResult: Builders & {
  /** The results of one answer. Repeats are dropped; throws past 50, or if different results share an id. */
  list(results: Iterable<InlineQueryResult>): InlineQueryResult[]
} = {
  article: builder("article"),
  audio: builder("audio"),
  contact: builder("contact"),
  document: builder("document"),
  game: builder("game"),
  gif: builder("gif"),
  location: builder("location"),
  mpeg4_gif: builder("mpeg4_gif"),
  photo: builder("photo"),
  sticker: builder("sticker"),
  venue: builder("venue"),
  video: builder("video"),
  voice: builder("voice"),
  list(results) {
    const byId = new Map<string, InlineQueryResult>()
    for (const result of results) {
      const earlier = byId.get(result.id)
      if (earlier !== undefined && JSON.stringify(earlier) !== JSON.stringify(result)) {
        throw new RangeError(`Two inline results have the id "${result.id}". Give each its own, or leave the ids out.`)
      }
      byId.set(result.id, result)
      if (byId.size > limits.inlineResults) {
        throw new RangeError(
          `An answer takes at most ${limits.inlineResults} inline results. Send the rest as a next page.`,
        )
      }
    }
    return [...byId.values()]
  },
}

/** The fields that are checked, which any type of result may have. */
interface Checked {
  readonly id?: string | number
  readonly message?: Formattable
  readonly input_message_content?: InputMessageContent
  readonly caption?: string
  readonly parse_mode?: string
}

function builder<Type extends ResultType>(type: Type): (fields: Checked) => ResultOf<Type> {
  return ({ id, message, ...rest }) => {
    const fields = message === undefined ? rest : { ...rest, input_message_content: contentOf(message) }
    const { input_message_content: content, caption, parse_mode } = fields
    // With a parse mode, the limit applies to a text that only Telegram's parser knows.
    if (caption && !parse_mode) checkLength(`The caption of an inline ${type}`, caption, limits.caption)
    if (content !== undefined && "message_text" in content && !content.parse_mode) {
      checkLength(`The message of an inline ${type}`, content.message_text, limits.text)
    }
    const result = { type, id: String(id ?? digest([type, fields])), ...fields }
    checkBytes(`The id of an inline ${type}`, result.id, limits.inlineResultIdBytes)
    // `Builders` has matched the fields to the type at the call.
    return result as unknown as ResultOf<Type>
  }
}

function contentOf(message: Formattable): InputMessageContent {
  const { text, entities } = fmt(message)
  return { message_text: text, entities }
}

/** The same result has the same id on every page and instance. */
function digest(content: unknown): string {
  return crypto().createHash("sha256").update(JSON.stringify(content)).digest("base64url").slice(0, 22)
}
