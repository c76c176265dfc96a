import type { Message } from "@grammyjs/types"
import { AsyncSchemaError } from "../base/schema.ts"
import { issueIn, messageForUsers, wantsInteger } from "../base/schema-messages.ts"
import { readNumber } from "../telegram/numbers.ts"
import type { AnyValues } from "../tree/context.ts"
import type { FormText } from "./texts.ts"

/** One question of a form. */
export interface FormStep {
  readonly kind: "text" | "integer" | "decimal" | "choice" | "photo" | "contact" | "location" | "confirm"
  readonly name: string
  readonly prompt: unknown
  readonly choices?: unknown
  /** Turns what was read into the answer, or throws. */
  readonly decode: (read: unknown) => unknown
  readonly optional?: boolean | undefined
  readonly invalid?: unknown
  readonly own?: boolean | undefined
}

export interface Choice {
  readonly value: string
  readonly label: string
}

/** The answer in a message, as JSON, or the text that tells the user why it is none. */
export type ParsedAnswer = { readonly read: unknown } | { readonly problem: string }

export function readAnswer(
  step: FormStep,
  message: Message,
  choices: ReadonlyArray<Choice>,
  textOf: FormText,
): ParsedAnswer {
  const { text, contact } = message
  const found = (read: unknown): ParsedAnswer => (read === undefined ? { problem: textOf(step.kind) } : { read })
  switch (step.kind) {
    case "text":
      return found(text?.trim())
    case "integer":
    case "decimal":
      return readAmount(step.kind, text ?? "", textOf)
    case "choice":
    case "confirm": {
      // An exact label comes first, as two may differ only in case or in an emoji.
      const exact = choices.find(({ label }) => label === text)
      const labelled = choices.filter(({ label }) => isTyped(text, label))
      const alike = labelled.length > 0 ? labelled : choices.filter(({ value }) => isTyped(text, value))
      return found((exact ?? (alike.length === 1 ? alike[0] : undefined))?.value)
    }
    case "photo":
      return found(message.photo?.at(-1))
    case "location":
      return found(message.location)
    case "contact":
      return step.own && contact && contact.user_id !== message.from?.id
        ? { problem: textOf("own-contact") }
        : found(contact)
  }
}

/** What the user is told of an error from a step's `decode`. It throws one that is the program's fault. */
export function complaintOf(error: unknown, textOf: FormText): string {
  if (error instanceof AsyncSchemaError) throw error
  const issue = issueIn(error)
  if (issue !== undefined && wantsInteger(issue)) return textOf("integer")
  return (issue && messageForUsers(issue))?.replace(/\s+/g, " ").slice(0, 300) ?? textOf("invalid")
}

/** A setting that may be a function of the handler's values. */
export function settingOf(setting: unknown, values: AnyValues): unknown {
  return typeof setting === "function" ? setting(values) : setting
}

export function choicesOf(step: FormStep, values: AnyValues, textOf: FormText): ReadonlyArray<Choice> {
  if (step.kind === "confirm") return [{ value: "yes", label: textOf("confirm-button") }]
  return step.kind === "choice" ? listedChoices(step, values) : []
}

export function listedChoices(step: FormStep, values: AnyValues): ReadonlyArray<Choice> {
  const choices = settingOf(step.choices, values)
  const isList = Array.isArray(choices)
  const pairs = Object.entries(choices ?? {}).map(([key, label]) => ({ value: isList ? label : key, label }))
  if (typeof choices === "object" && pairs.every(({ label }) => typeof label === "string")) return pairs as Choice[]
  throw new TypeError(`The step "${step.name}" takes its choices as strings: a list, or a record of values to labels.`)
}

/** Throws for a question with no possible answer. If its choices run out later, the user can still cancel. */
export function checkAnswerable({ kind, name, optional }: FormStep, choices: ReadonlyArray<Choice>): void {
  if (kind !== "choice" || choices.length > 0 || optional) return
  throw new RangeError(`The step "${name}" has nothing to choose from.`)
}

/** Whether a text is this label, apart from case, spacing and any emoji in front of it. */
function isTyped(text: string | undefined, label: string): boolean {
  return text !== undefined && fold(text) !== "" && fold(text) === fold(label)
}

function fold(text: string): string {
  const plain = text.normalize("NFKC").replace(/[\p{Cf}\p{Variation_Selector}]/gu, "")
  return plain
    .replace(/^[\p{So}\p{Sk}\s]+/u, "")
    .replace(/[\u2018\u2019]/g, "'")
    .replace(/\s+/g, " ")
    .trim()
    .toLowerCase()
}

function readAmount(kind: "integer" | "decimal", text: string, textOf: FormText): ParsedAnswer {
  const parsed = readNumber(text)
  if (parsed.kind === "ambiguous") return { problem: textOf("ambiguous", parsed) }
  if (parsed.kind === "notANumber" || (kind === "integer" && parsed.value.includes(".")))
    return { problem: textOf(kind) }
  const read = Number(parsed.value)
  // A double holds 15 digits for sure. Past that, the answer would not be the number that was typed.
  const isExact = parsed.value.includes(".")
    ? parsed.value.replace(/^[-0.]+|\./g, "").length <= 15 && Math.abs(read) > 1e-300
    : Number.isSafeInteger(read)
  return isExact ? { read } : { problem: textOf("digits") }
}
