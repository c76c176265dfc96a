import { badRequest } from "./refusal.ts"

/** A file that came with a call. */
export interface Upload {
  readonly name: string
  readonly bytes: Uint8Array
}

export type Fields = Readonly<Record<string, unknown>>

/** The parameters of a call, read as Telegram reads them: every value, `null` too, is first reduced to a string. */
export class Params {
  readonly raw: Fields
  readonly uploads: ReadonlyMap<string, Upload>

  constructor(raw: Fields, uploads: ReadonlyMap<string, Upload> = new Map()) {
    this.raw = raw
    this.uploads = uploads
  }

  has(name: string): boolean {
    return this.string(name) !== ""
  }

  string(name: string): string {
    const value = this.raw[name]
    return typeof value === "string" ? value : (JSON.stringify(value) ?? "")
  }

  required(name: string): string {
    if (!this.has(name)) throw badRequest(`parameter "${name}" is required`)
    return this.string(name)
  }

  integer(name: string, fallback = 0): number {
    return this.has(name) ? Number.parseInt(this.string(name), 10) || 0 : fallback
  }

  clamped(name: string, fallback: number, min: number, max: number): number {
    return Math.min(Math.max(this.integer(name, fallback), min), max)
  }

  flag(name: string, fallback = false): boolean {
    return this.has(name) ? /^(?:true|yes|1)$/i.test(this.string(name).trim()) : fallback
  }

  object<A extends object = Fields>(name: string): A | undefined {
    const value = this.json(name)
    if (value === undefined || isFields(value)) return value as A | undefined
    throw badRequest(`object expected as ${name.replaceAll("_", " ")}`)
  }

  array<A = unknown>(name: string): Array<A> | undefined {
    const value = this.json(name)
    if (value === undefined || Array.isArray(value)) return value as Array<A> | undefined
    throw badRequest(`expected an Array of ${name.replaceAll("_", " ")}`)
  }

  /** An array of objects, each read like a call of its own. */
  list(name: string): Array<Params> {
    return (this.array(name) ?? []).map((item) => {
      if (!isFields(item)) throw badRequest(`can't parse ${name.replaceAll("_", " ")}: expected an Object`)
      return new Params(item, this.uploads)
    })
  }

  nested(name: string): Params | undefined {
    const value = this.object(name)
    return value && new Params(value, this.uploads)
  }

  upload(name: string): Upload | undefined {
    const value = this.string(name)
    return this.uploads.get(value.startsWith("attach://") ? value.slice("attach://".length) : name)
  }

  private json(name: string): unknown {
    if (!this.has(name)) return undefined
    try {
      return JSON.parse(this.string(name))
    } catch {
      throw badRequest(`can't parse ${name.replaceAll("_", " ")} JSON object`)
    }
  }
}

export function isOversized({ raw, uploads }: Params): boolean {
  const hugeFile = Array.from(uploads.values()).some(({ bytes }) => bytes.length > 50 * 2 ** 20)
  return hugeFile || uploads.size > 50 || Buffer.byteLength(JSON.stringify(raw)) > 2 ** 20
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value)
}

/** The value as it would be after a trip over the wire. */
export function jsonCopy<A>(value: A): A {
  return value === undefined ? value : (JSON.parse(JSON.stringify(value)) as A)
}
