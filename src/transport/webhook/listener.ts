import type { IncomingMessage, ServerResponse } from "node:http"
import { type Answer, answers } from "./answers.ts"
import { type Gate, secretHeader } from "./gate.ts"
import type { WebhookReceiver } from "./options.ts"

/** The gate as a listener for Node's HTTP server. */
export function nodeListener(gate: Gate): WebhookReceiver["listener"] {
  return (request, response, body) => {
    const { headers } = request
    const refusal = gate.screen(request.method, headers[secretHeader], headers["content-length"])
    if (refusal !== undefined) return refuse(response, refusal)

    // The third argument that Express passes is `next`.
    const given = typeof body === "function" ? undefined : body
    if (given === undefined && !request.readableEnded) return read(gate, request, response)
    const parsed = given ?? (request as { body?: unknown }).body
    if (parsed === undefined) return send(response, answers.bodyGone)
    gate.deliver(parsed, (answer) => send(response, answer))
  }
}

export function send(response: ServerResponse, { status, headers, body }: Answer): void {
  // The host's own timeout may have answered first.
  if (!response.headersSent) response.writeHead(status, headers).end(body)
}

/** Answers and hangs up. To keep the connection, Node would read the rest of the body, however long. */
export function refuse(response: ServerResponse, answer: Answer): void {
  send(response, { ...answer, headers: { ...answer.headers, connection: "close" } })
}

function read(gate: Gate, request: IncomingMessage, response: ServerResponse): void {
  const chunks: Buffer[] = []
  let size = 0
  const giveUp = (answer: Answer): void => {
    request.off("data", collect).pause()
    refuse(response, answer)
  }
  const expire = (): void => giveUp(gate.late)
  const collect = (data: Buffer | string): void => {
    const chunk = typeof data === "string" ? Buffer.from(data) : data
    size += chunk.length
    if (size <= gate.maxBodyBytes) chunks.push(chunk)
    else if (gate.reading.clear(expire)) giveUp(answers.tooLarge)
  }
  gate.reading.set(expire)
  request.on("data", collect)
  request.on("error", () => gate.reading.clear(expire))
  request.on("end", () => {
    if (!gate.reading.clear(expire)) return
    const body = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks, size)
    gate.deliver(body.toString(), (answer) => send(response, answer))
  })
}
