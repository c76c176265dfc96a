import type { ResponseParameters } from "@grammyjs/types"

/** Telegram's answer to a call it does not carry out. Throw one from a stub to refuse the call. */
export class Refusal extends Error {
  override readonly name = "Refusal"
  readonly code: number
  readonly parameters: ResponseParameters | undefined

  constructor(code: number, description: string, parameters?: ResponseParameters) {
    super(description)
    this.code = code
    this.parameters = parameters
  }
}

export function badRequest(detail: string, parameters?: ResponseParameters): Refusal {
  return new Refusal(400, `Bad Request: ${detail}`, parameters)
}

export function forbidden(detail: string): Refusal {
  return new Refusal(403, `Forbidden: ${detail}`)
}

export function tooManyRequests(seconds: number): Refusal {
  return new Refusal(429, `Too Many Requests: retry after ${seconds}`, { retry_after: seconds })
}

export function tooLarge(): Refusal {
  return new Refusal(413, "Request Entity Too Large")
}
