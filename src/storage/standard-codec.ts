import type { StandardSchemaV1 } from "@standard-schema/spec"
import { validate } from "../base/schema.ts"
import { at, fromTaggedJson, type Path, toTaggedJson } from "./tagged-json.ts"

/** The JSON of a value. It is read back on the spot, since a schema that converts, fills in or strips would alter it. */
export function encodeStandard(schema: StandardSchemaV1, value: unknown, path: Path): unknown {
  const json = toTaggedJson(value, path)
  const result = validate(schema, fromTaggedJson(json))
  if (result.issues !== undefined) {
    const advice = ". A value is read back through its schema, so a schema with a transform must take its own result."
    throw new TypeError(misfit(result, path) + (result.issues.some(isOfType) ? advice : ""))
  }
  const change = changeIn(json, toTaggedJson(result.value, path), path)
  if (change === undefined) return json
  throw new TypeError(`It would not come back from storage as it is, because the schema ${change}.`)
}

export function decodeStandard(schema: StandardSchemaV1, json: unknown, path: Path): unknown {
  const result = validate(schema, fromTaggedJson(json))
  if (result.issues === undefined) return result.value
  throw new TypeError(misfit(result, path))
}

function misfit({ issues }: StandardSchemaV1.FailureResult, path: Path): string {
  const { message = "Invalid value", path: inner = [] } = issues[0] ?? {}
  return message + at([...path, ...inner.map((part) => (typeof part === "object" ? part.key : part))])
}

/** Whether a value had the wrong type. The compiler asks for the type of a schema's result, so a transform is the likely cause. */
function isOfType(issue: StandardSchemaV1.Issue): boolean {
  const { code, kind } = issue as { readonly code?: string; readonly kind?: string }
  return kind === "schema" || ["invalid_type", "invalid_union", "domain", "proto", "union"].includes(code ?? "")
}

/** The first difference between two JSON values. The order of keys is none. */
function changeIn(given: unknown, back: unknown, path: Path): string | undefined {
  if (given === back) return undefined
  if (given === undefined) return isUndefined(back) ? undefined : `fills in a default${at(path)}`
  if (back === undefined) return isUndefined(given) ? undefined : `drops a key that it does not know${at(path)}`
  if (!isObject(given) || !isObject(back) || Array.isArray(given) !== Array.isArray(back)) {
    return `${isUndefined(given) ? "fills in a default" : "converts the value"}${at(path)}`
  }
  for (const key of new Set([...Object.keys(given), ...Object.keys(back)])) {
    const change = changeIn(own(given, key), own(back, key), [...path, key])
    if (change !== undefined) return change
  }
  return undefined
}

/** A value of an object's own, so that a field named `constructor` can be missing. */
export function own(object: unknown, key: string): unknown {
  return Object.hasOwn(object as object, key) ? (object as Record<string, unknown>)[key] : undefined
}

function isObject(json: unknown): json is object {
  return typeof json === "object" && json !== null
}

function isUndefined(json: unknown): boolean {
  return isObject(json) && "$undefined" in json
}
