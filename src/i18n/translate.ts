import { fmt, type Formatted } from "../telegram/formatted.ts"
import type { Messages } from "./catalog.ts"

/** The variables of a message. A number is written the locale's way and picks the plural; a string stays as it is. */
export type MessageArguments<Extra = never> = Readonly<Record<string, string | number | Date | Extra>>

/** Gives a message, or `id.attribute`, in the user's language. One that no locale has comes back as its id. */
export interface Translate {
  (id: string, args?: MessageArguments): string
  /** The same, but `undefined` for a message that no locale has. */
  readonly find: (id: string, args?: MessageArguments) => string | undefined
  /** The message as formatted text, which no parse mode takes for markup. Its variables may be formatted too. */
  readonly formatted: (id: string, args?: MessageArguments<Formatted>) => Formatted
}

/** `chain` is asked at each call, so that a change of language holds at once. */
export function makeTranslate(chain: () => ReadonlyArray<Messages>, warn: (text: string) => void): Translate {
  const find: Translate["find"] = (id, args) => {
    const dot = id.indexOf(".")
    const name = dot === -1 ? id : id.slice(0, dot)
    for (const { own, bundle } of chain()) {
      const entry = own.get(name)
      const pattern = dot === -1 ? entry?.parsed.value : entry?.parsed.attributes[id.slice(dot + 1)]
      if (pattern === undefined || pattern === null) continue
      const errors: Array<Error> = []
      const text = bundle.formatPattern(pattern, args, errors)
      for (const error of errors) warn(`${entry!.at}: "${id}" is incomplete. ${error.message}`)
      return text
    }
    return undefined
  }

  const t = (id: string, args?: MessageArguments): string => {
    const text = find(id, args)
    if (text === undefined) warn(`No translation has the message "${id}". Add it to the default locale.`)
    return text ?? id
  }

  const formatted: Translate["formatted"] = (id, args = {}) => {
    // Fluent deals in strings, so a formatted value goes through it as a mark that no other value holds.
    const strings = Object.values(args).filter((value) => typeof value === "string")
    let mark = "\0"
    for (let serial = 0; strings.some((value) => value.includes(mark)); serial++) mark = `\0${serial}\u0001`
    const parts: Array<Formatted> = []
    const plain = Object.entries(args).map(([name, value]): [string, string | number | Date] => [
      name,
      typeof value === "object" && value !== null && "text" in value ? mark + (parts.push(value) - 1) + mark : value,
    ])
    const pieces = t(id, Object.fromEntries(plain)).split(mark)
    return fmt.join(
      pieces.map((piece, index) => (index % 2 === 0 ? piece : parts[Number(piece)]!)),
      "",
    )
  }

  return Object.assign(t, { find, formatted })
}
