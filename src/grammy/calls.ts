import * as Redacted from "effect/Redacted"
import type * as Grammy from "grammy"
import type { HandlerContext } from "../dispatch/feature.ts"
import { TelegramError } from "../transport/errors.ts"
import { InputFile } from "../transport/files/input-file.ts"

/** A grammY `Api` for one update, whose calls go through teletree's client. */
export class GrammyCalls {
  readonly api: Grammy.Api
  readonly #grammy: typeof Grammy
  readonly #ctx: HandlerContext
  readonly #refusals: Array<TelegramError> = []

  constructor(grammy: typeof Grammy, ctx: HandlerContext) {
    this.#grammy = grammy
    this.#ctx = ctx
    // The conversations plugin makes an `Api` of its own from these options, without the transformers. The client has
    // its own time limits, and may wait out an outage.
    const options = { fetch: this.#fetch as never, timeoutSeconds: 2_000_000 }
    this.api = new grammy.Api(Redacted.value(ctx.client.token), options)
    this.api.config.use(async (_, method, payload, signal) => {
      try {
        return (await this.#call(method, this.#withFiles(payload ?? {}), signal as AbortSignal | undefined)) as never
      } catch (error) {
        throw new grammy.HttpError(`Network request for '${method}' failed!`, error)
      }
    })
  }

  /** teletree's own error for a failed call that grammY code let through, so that it is handled like any other. */
  originalOf(error: unknown): unknown {
    if (error instanceof this.#grammy.HttpError) return error.error
    if (!(error instanceof this.#grammy.GrammyError)) return error
    return (
      this.#refusals.findLast(
        ({ method, description }) => method === error.method && description === error.description,
      ) ?? error
    )
  }

  /** Gives Telegram's envelope, from which grammY makes its own errors. */
  async #call(method: string, params: unknown, signal?: AbortSignal): Promise<object> {
    try {
      return { ok: true, result: await this.#ctx.values.api.call(method, params as object, { signal }) }
    } catch (error) {
      if (!(error instanceof TelegramError)) throw error
      this.#refusals.push(error)
      const parameters = { retry_after: error.retryAfter, migrate_to_chat_id: error.migrateToChatId }
      return { ok: false, error_code: error.code, description: error.description, parameters }
    }
  }

  readonly #fetch = async (url: string | URL, { body, headers }: GrammyRequest): Promise<Pick<Response, "json">> => {
    const params: unknown = typeof body === "string" ? JSON.parse(body) : await readForm(body, headers)
    const envelope = await this.#call(String(url).split("/").at(-1)!, params)
    return { json: () => Promise.resolve(envelope) }
  }

  #withFiles(params: unknown): unknown {
    return replace(params, (value) => {
      if (!(value instanceof this.#grammy.InputFile)) return undefined
      const open = async (): Promise<AsyncIterable<Uint8Array>> => chunksOf(await value.toRaw())
      return InputFile.fromStream(open, value.filename)
    })
  }
}

interface GrammyRequest {
  readonly body: string | AsyncIterable<Uint8Array>
  readonly headers: Record<string, string>
}

async function* chunksOf(
  raw: Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  if (raw instanceof Uint8Array) yield raw
  else yield* raw
}

/** The parameters of an upload that grammY has already written as a form. */
async function readForm(body: AsyncIterable<Uint8Array>, headers: Record<string, string>): Promise<unknown> {
  const chunks: Array<Uint8Array> = []
  for await (const chunk of body) chunks.push(chunk)
  const boundary = `\r\n--${/boundary=(.+)/.exec(headers["content-type"] ?? "")?.[1]}`
  const params: Record<string, unknown> = {}
  const files = new Map<string, InputFile>()
  // grammY leaves file names unquoted, which the platform's form parser refuses. Latin-1 keeps each byte as it is.
  for (const part of `\r\n${Buffer.concat(chunks).toString("latin1")}`.split(boundary).slice(1, -1)) {
    const end = part.indexOf("\r\n\r\n")
    const [, name = "", filename] =
      /name="([^"]*)"(?:;filename=(.*))?/.exec(Buffer.from(part.slice(0, end), "latin1").toString()) ?? []
    const content = Buffer.from(part.slice(end + 4), "latin1")
    if (filename !== undefined) files.set(`attach://${name}`, InputFile.fromBytes(content, filename))
    else params[name] = textFields.test(name) ? content.toString() : readField(content.toString())
  }
  return replace(params, (value) => files.get(value as string))
}

/** The fields of an upload whose text may look like JSON. */
const textFields =
  /^(?:caption|title|performer|name|secret_token|(?:business_connection|message_effect|inline_message)_id)$/

/** In a form every value is text, and all but strings are JSON. */
function readField(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}

/** A copy in which each value that `swap` has a replacement for is replaced. */
function replace(value: unknown, swap: (value: unknown) => unknown): unknown {
  const swapped = swap(value)
  if (swapped !== undefined) return swapped
  if (typeof value !== "object" || value === null || "toJSON" in value) return value
  if (Array.isArray(value)) return value.map((item) => replace(item, swap))
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, replace(field, swap)]))
}
