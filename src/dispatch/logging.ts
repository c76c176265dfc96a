import * as Cause from "effect/Cause"
import type * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as References from "effect/References"
import { inspect } from "node:util"
import { Thrown } from "../tree/walk.ts"

/** One line an event on standard error, with an error's stack below it. */
export const readableLogs: Layer.Layer<never> = Logger.layer([
  Logger.make(({ date, logLevel, message, cause, fiber }) => {
    const parts: Array<unknown> = [message].flat()
    if (cause.reasons.length > 0) parts.push(Cause.squash(cause))
    const tags = Object.entries(fiber.getRef(References.CurrentLogAnnotations)).map(
      ([name, value]) => `${name}=${show(value)}`,
    )
    const line = [date.toISOString(), logLevel.toUpperCase(), ...tags, ...parts.map(show)].join(" ")
    process.stderr.write(`${line.replace(/(\d{5,}:)[\w-]{30,}/g, "$1<redacted>")}\n`)
  }),
])

function show(part: unknown): string {
  if (part instanceof Thrown) return show(part.cause)
  if (!(part instanceof Error)) return typeof part === "string" ? part : inspect(part)
  return "_tag" in part && part.message !== "" ? `${String(part._tag)}: ${part.message}` : inspect(part)
}
