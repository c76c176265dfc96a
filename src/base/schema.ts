import type { StandardSchemaV1 } from "@standard-schema/spec"
import type * as Schema from "effect/Schema"
import { errorMessage } from "./error-message.ts"

/** One of Effect's schemas that can be read and written with no services and no waiting. */
export type EffectSchema = Schema.Top & { readonly DecodingServices: never; readonly EncodingServices: never }

/** One of Effect's schemas, or any Standard Schema: zod, valibot, ArkType and others. */
export type AnySchema = EffectSchema | StandardSchemaV1

/** A schema whose values are of type `A`. */
export type SchemaOf<A> = (EffectSchema & { readonly Type: A }) | StandardSchemaV1<unknown, A>

/** The values that a schema gives. */
export type TypeOf<S> = S extends { readonly Type: infer A }
  ? A
  : S extends StandardSchemaV1
    ? StandardSchemaV1.InferOutput<S>
    : never

/** The values that a schema takes. */
export type InputOf<S> = S extends { readonly Encoded: infer A }
  ? A
  : S extends StandardSchemaV1
    ? StandardSchemaV1.InferInput<S>
    : never

/** The object that has a value for each of these schemas. */
export type StructOf<F> = Schema.Struct.Type<{
  readonly [K in keyof F]: F[K] extends Schema.Constraint
    ? F[K]
    : undefined extends TypeOf<F[K]>
      ? Schema.optionalKey<Schema.Codec<TypeOf<F[K]>>>
      : Schema.Codec<TypeOf<F[K]>>
}>

export function isSchema(value: unknown): value is AnySchema {
  return isEffectSchema(value) || typeof (value as StandardSchemaV1 | undefined)?.["~standard"]?.validate === "function"
}

/** Also true for one that has been made a Standard Schema as well: only as Effect's can it encode. */
export function isEffectSchema(value: unknown): value is EffectSchema {
  return "~effect/Schema/Schema" in Object(value)
}

/** Throws for a schema of a whole object, given where each field takes its own. */
export function checkFields(subject: string, fields: unknown): void {
  if (isSchema(fields))
    throw new TypeError(`${subject} takes a schema for each field. From a z.object, pass its .shape.`)
}

/** Parts fields into those with one of Effect's schemas and the rest. */
export function splitFields(fields: Readonly<Record<string, unknown>>): {
  readonly effect: Readonly<Record<string, EffectSchema>>
  readonly standard: ReadonlyArray<readonly [name: string, schema: StandardSchemaV1]>
} {
  const entries = Object.entries(fields)
  return {
    effect: Object.fromEntries(entries.filter((field): field is [string, EffectSchema] => isEffectSchema(field[1]))),
    standard: entries.filter((field): field is [string, StandardSchemaV1] => !isEffectSchema(field[1])),
  }
}

/** A fault of the program, where any other refusal is one of the value. */
export class AsyncSchemaError extends TypeError {}

/** Runs a Standard Schema, which must answer at once. */
export function validate(schema: StandardSchemaV1, value: unknown): StandardSchemaV1.Result<unknown> {
  const result = schema["~standard"].validate(value)
  if (!("then" in result)) return result
  result.then(undefined, () => {})
  // zod also answers with a promise when one of the schema's functions throws. Its own method tells the two apart.
  try {
    ;(schema as { safeParse?(value: unknown): unknown }).safeParse?.(value)
  } catch (error) {
    if (!/synchronous parse/i.test(errorMessage(error))) throw error
  }
  throw new AsyncSchemaError("The schema is async. A schema must answer at once: wait in the handler instead.")
}
