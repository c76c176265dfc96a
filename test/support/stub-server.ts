import { once } from "node:events"
import { createServer, type IncomingMessage, type ServerResponse } from "node:http"
import { createServer as createTlsServer } from "node:https"
import type { AddressInfo } from "node:net"
import { buffer } from "node:stream/consumers"
import { onTestFinished } from "vitest"

export const token = "123456:stub-secret_0123456789abcdefghijkl"

/** A request as the stub saw it. A download has the method `file`. */
export interface Seen {
  readonly method: string
  readonly url: string
  readonly params: Record<string, any>
  readonly files: Record<string, { name: string; bytes: Buffer }>
  readonly body: Buffer
  readonly request: IncomingMessage
  /** The client's own port. */
  readonly port: number | undefined
  readonly at: number
}

/** Gives a call's result, or a function that writes the response itself. `count` numbers the method's calls from 1. */
export type Script = (seen: Seen, count: number) => unknown

export interface Stub {
  readonly url: string
  readonly port: number
  readonly seen: Array<Seen>
  of(method: string): Array<Seen>
}

/** A loopback server that answers as the script says, until the test ends. */
export async function stubServer(
  script: Script = () => true,
  options: { now?: () => number; port?: number; tls?: { key: string; cert: string } } = {},
) {
  const seen: Array<Seen> = []
  const of = (method: string): Array<Seen> => seen.filter((call) => call.method === method)
  const server = options.tls ? createTlsServer(options.tls) : createServer()
  server.on("request", async (request: IncomingMessage, response: ServerResponse) => {
    const body = await buffer(request).catch(() => undefined)
    if (body === undefined) return
    const url = request.url ?? ""
    const method = request.method === "GET" ? "file" : (url.split("/").at(-1) ?? "")
    const port = request.socket.remotePort
    const call = { method, url, body, request, port, at: options.now?.() ?? 0, ...(await decode(request, body)) }
    seen.push(call)
    const answer = await script(call, of(method).length)
    if (typeof answer === "function") answer(response)
    else response.end(JSON.stringify({ ok: true, result: answer ?? true }))
  })
  server.keepAliveTimeout = 0
  await once(server.listen(options.port ?? 0, "127.0.0.1", 2048), "listening")
  onTestFinished(() => server.close().closeAllConnections())
  const { port } = server.address() as AddressInfo
  return { url: `${options.tls ? "https" : "http"}://127.0.0.1:${port}`, port, seen, of } satisfies Stub
}

export function raw(status: number, body: string | Buffer = "", headers: Record<string, string> = {}) {
  return (response: ServerResponse): void => void response.writeHead(status, headers).end(body)
}

export function refuse(code: number, description: string, parameters?: object) {
  return raw(code, JSON.stringify({ ok: false, error_code: code, description, parameters }))
}

export function flood(seconds: number) {
  return refuse(429, `Too Many Requests: retry after ${seconds}`, { retry_after: seconds })
}

export function hangUp(response: ServerResponse): void {
  response.destroy()
}

export function silence(): void {}

async function decode(request: IncomingMessage, body: Buffer): Promise<Pick<Seen, "params" | "files">> {
  const type = request.headers["content-type"] ?? ""
  if (!type.startsWith("multipart/")) return { params: JSON.parse(body.toString() || "{}"), files: {} }
  const decoded: Pick<Seen, "params" | "files"> = { params: {}, files: {} }
  for (const [name, value] of await new Response(body, { headers: { "content-type": type } }).formData()) {
    if (typeof value === "string") decoded.params[name] = value
    else decoded.files[name] = { name: value.name, bytes: Buffer.from(await value.arrayBuffer()) }
  }
  return decoded
}
