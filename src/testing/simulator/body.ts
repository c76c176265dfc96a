import type { IncomingMessage } from "node:http"
import { unzipSync } from "node:zlib"
import { type Fields, isFields, isOversized, Params, type Upload } from "./params.ts"
import { tooLarge } from "./refusal.ts"

/** The parameters of an HTTP request or response, and the same with form values decoded for the record. */
export async function readBody(message: IncomingMessage, query = ""): Promise<{ params: Params; shown: Fields }> {
  const chunks: Array<Buffer> = []
  let size = 0
  for await (const chunk of message as AsyncIterable<Buffer>) {
    size += chunk.length
    if (size <= maxBodyBytes) chunks.push(chunk)
  }
  if (size > maxBodyBytes) throw tooLarge()
  const packed = /^(?:gzip|deflate)$/.test(message.headers["content-encoding"] ?? "")
  const body = packed ? unzipSync(Buffer.concat(chunks), { maxOutputLength: maxBodyBytes }) : Buffer.concat(chunks)
  const type = message.headers["content-type"] ?? ""

  const form = Array.from(new URLSearchParams(query))
  const uploads = new Map<string, Upload>()
  if (/urlencoded/i.test(type)) form.push(...new URLSearchParams(body.toString()))
  for (const { field, name, bytes } of parts(body, type)) {
    if (name === undefined) form.push([field, bytes.toString()])
    else if (!uploads.has(field)) uploads.set(field, { name, bytes })
  }
  const json = /json/i.test(type) ? readableFields(body.toString()) : {}
  // Of a repeated parameter, the first counts.
  form.reverse()
  const params = new Params({ ...json, ...Object.fromEntries(form) }, uploads)
  if (isOversized(params)) throw tooLarge()
  const decoded = form.map(([name, value]) => [name, textual.test(name) ? value : (parseJson(value) ?? value)])
  return { params, shown: { ...json, ...Object.fromEntries(decoded) } }
}

const maxBodyBytes = 512 * 2 ** 20
const textual = /^(?:text|caption|title|description|question|payload|name|performer|secret_token)$|(?:query|file)_id$/

// Node's own form reader refuses the unquoted file names that Telegram accepts and grammY sends.
function* parts(body: Buffer, type: string): Generator<{ field: string; name: string | undefined; bytes: Buffer }> {
  const boundary = /^multipart\/form-data.*boundary="?([^";]+)/i.exec(type)?.[1]
  if (boundary === undefined) return
  for (let start = body.indexOf(`--${boundary}`); start >= 0;) {
    const content = body.indexOf("\r\n\r\n", start)
    const end = content < 0 ? -1 : body.indexOf(`\r\n--${boundary}`, content + 2)
    if (end < 0) return
    const head = body.toString("utf8", start, content)
    yield {
      field: attribute(head, "name") ?? "",
      name: attribute(head, "filename"),
      bytes: body.subarray(content + 4, end),
    }
    start = end + 2
  }
}

function attribute(head: string, name: string): string | undefined {
  const match = new RegExp(String.raw`;\s*${name}=(?:"((?:\\.|[^"\\])*)"|([^;\r\n]*))`, "i").exec(head)
  const value = match?.[1]?.replace(/\\(.)/g, "$1") ?? match?.[2]
  // The Bot API server decodes percent escapes here too.
  return value?.replace(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString())
}

/** Of a malformed body, Telegram uses the fields before the fault. */
function readableFields(text: string): Fields {
  const whole = parseJson(text)
  if (isFields(whole)) return whole
  let fields: Fields = {}
  let depth = 0
  let start = text.indexOf("{") + 1
  for (const { 0: token, index } of text.matchAll(/"(?:\\.|[^"\\])*"|[{}[\],]/g)) {
    if (token === "{" || token === "[") depth++
    else if (token === "}" || token === "]") depth--
    else if (token === "," && depth === 1) {
      const field = parseJson(`{${text.slice(start, index)}}`)
      if (!isFields(field)) break
      fields = { ...field, ...fields }
      start = index + 1
    }
  }
  return fields
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}
