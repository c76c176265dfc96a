import * as Schema from "effect/Schema"
import { type AnySchema, splitFields } from "../base/schema.ts"
import { featureNode } from "../dispatch/feature.ts"
import { fieldsCodec, misfitOf } from "../storage/codec.ts"
import { limits } from "../telegram/limits.ts"
import { mountable } from "../tree/build.ts"
import type { AnyValues } from "../tree/context.ts"
import type { Subtree } from "../tree/tree.ts"
import { Names } from "./names.ts"
import type { MessageNeeds } from "./nodes.ts"
import { type ArgumentsOf, checkTypeable, type Fields, parametersOf, readArguments } from "./parameters.ts"

/** One kind of link that starts the bot. As a node, it passes the `/start` of such a link and adds `payload`. */
export interface DeepLink<A> extends Subtree<
  MessageNeeds,
  {
    /** The fields that the link carries. Anyone can make up a link, so do not trust them. */
    readonly payload: A
  }
> {
  /** The link. With `startgroup` it has the user pick a group to add the bot to. */
  url(bot: string | { readonly username: string }, values: A, parameter?: "start" | "startgroup"): string
  /** The payload alone. It throws past Telegram's 64 characters. */
  encode(values: A): string
  /** Gives `undefined` for a payload that is not of this kind. */
  decode(payload: string): A | undefined
}

/**
 * Declares a kind of deep link, with payloads such as `invite-42`. Anyone can make one up, so trust none.
 *
 * @example
 * ```ts
 * const Invite = deepLink("invite", { by: Schema.Int })
 * Invite.url("my_bot", { by: 42 })
 * on("message").chain(Invite).endpoint(({ payload, reply }) => reply(`Invited by ${payload.by}.`))
 * ```
 */
export function deepLink<const F extends Fields = {}>(name: string, fields?: F): DeepLink<ArgumentsOf<F>> {
  if (typeof name !== "string" || !/^\w+$/.test(name) || name.length > limits.deepLinkPayload) {
    throw new TypeError(`The name of a deep link is 1 to 64 of A-Z, a-z, 0-9 and _, not ${JSON.stringify(name)}.`)
  }
  const subject = `the deep link "${name}"`
  const parameters = parametersOf(subject, fields ?? {})
  checkTypeable(subject, parameters)
  const { effect, standard } = splitFields(fields ?? {})
  const encodeEffect = Schema.encodeUnknownSync(Schema.Struct(effect))
  // A Standard Schema cannot encode, so its value goes into the link as it is.
  const toEncoded = (values: object): object => ({ ...values, ...encodeEffect(values) })

  const decode = (payload: string): ArgumentsOf<F> | undefined => {
    if (payload.length > limits.deepLinkPayload || !/^[\w-]+$/.test(payload)) return undefined
    const [first, ...parts] = payload.split("-")
    const words = parts.map(unescapePart)
    if (first !== name || words.includes(undefined)) return undefined
    const next = (): string => words.shift()!
    const source = {
      get done(): boolean {
        return words.length === 0
      },
      next,
      rest: next,
    }
    const parsed = readArguments(parameters, source, false)
    return "values" in parsed ? (parsed.values as ArgumentsOf<F>) : undefined
  }

  const partsOf = (values: unknown): Array<Array<unknown>> => {
    const encoded = toEncoded(values ?? {}) as Readonly<Record<string, unknown>>
    return parameters.map((parameter) => [encoded[parameter.name] ?? []].flat().map(dateAsText))
  }

  const encode = (values: unknown): string => {
    const parts = partsOf(values)
    const payload = [name, ...parts.flat().map(escapePart)].join("-")
    if (payload.length > limits.deepLinkPayload) {
      throw new RangeError(
        `The payload of ${subject} has ${payload.length} characters; Telegram allows ${limits.deepLinkPayload}. Store the data and link to its id.`,
      )
    }
    const back = decode(payload)
    const same = (read: Array<unknown>, at: number): boolean =>
      read.length === parts[at]!.length && read.every((part, index) => part === parts[at]![index])
    const keepsNull = ([field, value]: [string, unknown]): boolean =>
      value !== null || !standard.some(([own]) => own === field) || (back as AnyValues)[field] === null
    if (back !== undefined && partsOf(back).every(same) && Object.entries(values ?? {}).every(keepsNull)) return payload
    try {
      fieldsCodec(Object.fromEntries<AnySchema>(standard)).encode(values ?? {})
    } catch (cause) {
      throw new TypeError(`A value of ${subject} does not fit: ${misfitOf(cause)}`, { cause })
    }
    throw new RangeError(
      `The payload ${payload} would not be read back as it was given. Leave out only the last optional values, and use no null and no number that needs an exponent.`,
    )
  }

  const url: DeepLink<unknown>["url"] = (bot, values, parameter = "start") => {
    const username = (typeof bot === "string" ? bot : bot.username).replace(/^@/, "")
    if (!/^\w+$/.test(username)) throw new TypeError(`"${username}" is not a bot's username. Pass \`me\`.`)
    return `https://t.me/${username}?${parameter}=${encode(values)}`
  }

  const start = new Names<true>()
  start.add("/start", true)
  const node = featureNode<MessageNeeds, { readonly payload: ArgumentsOf<F> }>(
    { kind: "filterMap", label: `deep link ${name}` },
    ({ message, me }) => {
      const found = start.find(message?.text ?? "", me.username)
      const payload = found && decode(found.rest.trim())
      return payload !== undefined && { payload }
    },
  )
  return mountable({ url, encode, decode }, node)
}

function dateAsText(part: unknown): unknown {
  return part instanceof Date ? part.toJSON() : part
}

/** Every byte that is not a letter or a digit becomes `_` and two hex digits, which leaves `-` to join the parts. */
function escapePart(part: unknown): string {
  const text = typeof part === "boolean" ? String(Number(part)) : String(part)
  return text.replace(/[^A-Za-z\d]+/g, (run) => Buffer.from(run).toString("hex").replace(/../g, "_$&"))
}

function unescapePart(part: string): string | undefined {
  try {
    return decodeURIComponent(part.replaceAll("_", "%"))
  } catch {
    return undefined
  }
}
