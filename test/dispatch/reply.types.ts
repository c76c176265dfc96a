import * as Effect from "effect/Effect"
import { type ApiError, type Awaitable, fmt, type Formatted, type Message, type Reply, type ReplyOptions } from "teletree"
import { expectTypeOf } from "vitest"

declare const reply: Reply
declare const message: Message.TextMessage
declare const maybe: string | undefined
type SentText = Awaitable<Message.TextMessage, ApiError>

// A program's own `Reply` is for text alone, whether or not it names the types of its parameters.
export const own: ReadonlyArray<Reply> = [
  (text, options) => reply(text, options),
  (text) => reply(fmt`> ${text}`),
  (...args) => reply(...args),
  (text: string | Formatted, options?: ReplyOptions): SentText => reply(text, options),
  (text, options) => {
    const plain = typeof text === "string" ? text : text.text
    text = options?.parse_mode === undefined ? plain.trim() : text
    return reply(text, { ...options, disable_notification: true })
  },
]

expectTypeOf<Parameters<Reply>>().toEqualTypeOf<[text: string | Formatted, options?: ReplyOptions]>()
expectTypeOf<ReturnType<Reply>>().toEqualTypeOf<SentText>()
expectTypeOf(reply("Hello.")).toEqualTypeOf<SentText>()
expectTypeOf(reply(fmt`Hello.`)).toEqualTypeOf<SentText>()
expectTypeOf(reply({ ...message, entities: [] })).toEqualTypeOf<SentText>()
expectTypeOf(reply(JSON.parse("0"))).toEqualTypeOf<SentText>()
export const generic = <T extends string | Formatted>(text: T): SentText => reply(text)
export const plain: (text: string) => SentText = reply
expectTypeOf(Promise.resolve("Hello.").then(reply)).toEqualTypeOf<Promise<Message.TextMessage>>()
expectTypeOf(Effect.flatMap(Effect.succeed("Hello."), reply)).toEqualTypeOf<Effect.Effect<Message.TextMessage, ApiError>>()

expectTypeOf((await reply({ photo: "id", caption: "A cat" })).photo[0]?.file_id).toEqualTypeOf<string | undefined>()
expectTypeOf((await reply({ document: "id" }, { disable_notification: true })).document.file_id).toBeString()
void reply(maybe === undefined ? "No photo." : { photo: maybe })

// @ts-expect-error names Type 'number' is not assignable to type 'string | InputFile'
void reply({ photo: 42 })
// @ts-expect-error names 'captoin' does not exist
void reply({ photo: "id", captoin: "A cat" })
// @ts-expect-error names Argument of type 'string | undefined' is not assignable
void reply(maybe)
