import type * as Effect from "effect/Effect"
import type { ApiError } from "./errors.ts"
import type { Call, Wire } from "./transport.ts"

/** A wire with everything that sits above it: defaults, middleware, pacing, flood control and retries. */
export interface Client {
  readonly wire: Wire
  call(call: Call): Effect.Effect<unknown, ApiError>
}
