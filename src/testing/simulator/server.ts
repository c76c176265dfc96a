import { once } from "node:events"
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http"
import { readBody } from "./body.ts"
import type { Files } from "./files.ts"
import { type Envelope, envelopeOf, type Gateway } from "./gateway.ts"
import { badRequest, Refusal } from "./refusal.ts"

/** Serves the Bot API and its download route on the loopback interface. */
export async function serve(gateway: Gateway, files: Files, port: number): Promise<Server> {
  const server = createServer({ keepAliveTimeout: 500_000, maxHeaderSize: 256 * 1024 }, (request, response) => {
    route(gateway, files, request, response).catch((error: unknown) => {
      const refusal = error instanceof Refusal ? error : badRequest(String(error))
      if (refusal.code === 413 || refusal.code === 501) response.writeHead(refusal.code, { connection: "close" }).end()
      else answer(response, envelopeOf(refusal))
    })
  })
  await once(server.listen(port, "127.0.0.1"), "listening")
  return server
}

async function route(
  gateway: Gateway,
  files: Files,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (request.method !== "GET" && request.method !== "POST") throw new Refusal(501, "Not Implemented")
  const { pathname, search } = new URL(request.url ?? "/", "http://127.0.0.1")
  const [, download, token, rest] = /^(\/file)?\/bot([^/]*)\/(?:test\/)?(.*)$/.exec(decodeURIComponent(pathname)) ?? []
  if (token === undefined || rest === undefined) throw new Refusal(404, "Not Found")
  if (download) {
    const bytes = gateway.checkToken(token) ? undefined : files.atPath(rest)
    if (!bytes) throw new Refusal(404, "Not Found")
    response.writeHead(200, { "content-type": "application/octet-stream", "content-length": bytes.length }).end(bytes)
    return
  }
  const { params, shown } = await readBody(request, search)
  const outcome = await gateway.call(token, rest, params, shown)
  if (typeof outcome === "object") answer(response, outcome)
  else if (outcome !== "timeout") response.destroy()
}

function answer(response: ServerResponse, envelope: Envelope): void {
  const retryAfter = envelope.ok ? undefined : envelope.parameters?.retry_after
  if (retryAfter !== undefined) response.setHeader("retry-after", retryAfter)
  response.statusCode = envelope.ok ? 200 : envelope.error_code
  response.setHeader("content-type", "application/json").end(JSON.stringify(envelope))
}
