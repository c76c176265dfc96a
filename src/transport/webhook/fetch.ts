import { type Answer, answers } from "./answers.ts"
import { type Gate, secretHeader } from "./gate.ts"
import type { WebhookReceiver } from "./options.ts"

/** The gate as a handler for servers built on the Fetch API. */
export function fetchHandler(gate: Gate): WebhookReceiver["fetch"] {
  return async (request) => {
    const refusal = gate.screen(
      request.method,
      request.headers.get(secretHeader),
      request.headers.get("content-length"),
    )
    const { status, headers, body } = refusal ?? (request.bodyUsed ? answers.bodyGone : await receive(gate, request))
    return new Response(body || null, { status, headers: { ...headers } })
  }
}

function receive(gate: Gate, request: Request): Promise<Answer> {
  const reader = request.body?.getReader()
  return new Promise((respond) => {
    const giveUp = (answer: Answer): void => {
      // Cancelling would make some servers drop the connection before the answer is out.
      reader?.releaseLock()
      respond(answer)
    }
    const expire = (): void => giveUp(gate.late)
    gate.reading.set(expire)
    readUpTo(gate.maxBodyBytes, reader).then(
      (body) => {
        if (!gate.reading.clear(expire)) return
        if (body === undefined) giveUp(answers.tooLarge)
        else gate.deliver(body, respond)
      },
      () => {
        if (gate.reading.clear(expire)) respond(answers.junk)
      },
    )
  })
}

async function readUpTo(max: number, reader?: ReadableStreamDefaultReader<Uint8Array>): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = []
  let size = 0
  for (let next = await reader?.read(); next?.done === false; next = await reader?.read()) {
    size += next.value.length
    if (size > max) return undefined
    chunks.push(next.value)
  }
  return Buffer.concat(chunks, size)
}
