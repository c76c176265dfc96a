/** What a typed text says as a number. */
export type NumberReading =
  /** `value` is exact and canonical: `-?(0|[1-9]\d*)(\.\d*[1-9])?`, never `-0`. */
  | { readonly kind: "number"; readonly value: string }
  /** The one separator may group thousands or start a fraction, as in `1,234`. */
  | { readonly kind: "ambiguous"; readonly grouped: string; readonly decimal: string }
  | { readonly kind: "notANumber" }

/** Reads a number as people type it, in any script and with their own separators. It never rounds or guesses. */
export function readNumber(typed: string): NumberReading {
  if (typed.length > longest) return notANumber
  const match = /^(?:([+-]) ?)?([\d.,' ٫٬]*\d)$/.exec(toAscii(typed))
  if (match === null) return notANumber
  const negative = match[1] === "-"
  const body = match[2]!

  // A lone point is a decimal point, or nobody could type 3.141. Only 1.000 is too likely to mean a thousand.
  if (/^[1-9]\d{0,2}(?:,\d{3}|\.000)$/.test(body)) {
    const [whole, rest] = [body.slice(0, -4), body.slice(-3)]
    return { kind: "ambiguous", grouped: canonical(negative, whole + rest), decimal: canonical(negative, whole, rest) }
  }

  const [, before = "", mark = "", after = ""] = /^(.*)([.,٫])(\d+)$/.exec(body) ?? []
  const hasFraction = mark !== "" && !before.includes(mark)
  const whole = ungroup(hasFraction ? before : body)
  return whole === undefined
    ? notANumber
    : { kind: "number", value: canonical(negative, whole, hasFraction ? after : "") }
}

const longest = 1000
const notANumber: NumberReading = { kind: "notANumber" }

// NFKC would do some of this, but it also turns 2² into 22.
function toAscii(typed: string): string {
  return typed
    .replace(/[\p{Cf}\ufe0e\ufe0f]/gu, "")
    .trim()
    .replace(/[\uff0b-\uff0e\uff07]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/[\u2010-\u2013\u2212\ufe63]/g, "-")
    .replace(/[\u2018\u2019\u02bc]/g, "'")
    .replace(/\p{Zs}/gu, " ")
    .replace(/(?!\d)\p{Nd}/gu, digitOf)
}

/** Unicode keeps each script's digits in a run from 0 to 9, and some runs touch. */
function digitOf(digit: string): string {
  const code = digit.codePointAt(0)!
  let first = code
  while (/\p{Nd}/u.test(String.fromCodePoint(first - 1))) first--
  return String((code - first) % 10)
}

/** The digits of a whole number, if they are not grouped or grouped in threes or the Indian way. */
function ungroup(whole: string): string | undefined {
  const separator = /\D/.exec(whole)?.[0]
  if (separator === undefined) return whole
  const groups = whole.split(separator)
  const isGrouped = /^(?:[1-9]\d{0,2}(?:_\d{3})+|[1-9]\d?(?:_\d{2})+_\d{3})$/.test(groups.join("_"))
  return isGrouped && separator !== "٫" ? groups.join("") : undefined
}

function canonical(negative: boolean, whole: string, fraction = ""): string {
  const decimals = fraction.replace(/0+$/, "")
  const size = (whole.replace(/^0+/, "") || "0") + (decimals === "" ? "" : `.${decimals}`)
  return negative && size !== "0" ? `-${size}` : size
}
