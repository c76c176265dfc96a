/** Telegram's size limits. Lengths are in characters, except where the name says bytes. */
export const limits = {
  text: 4096,
  caption: 1024,
  entities: 100,
  callbackDataBytes: 64,
  callbackAnswer: 200,
  copyText: 256,
  placeholder: 64,
  inlineRowButtons: 8,
  inlineButtons: 100,
  replyRowButtons: 12,
  replyButtons: 300,
  inlineResults: 50,
  inlineResultIdBytes: 64,
  inlineOffsetBytes: 64,
  commands: 100,
  commandName: 32,
  commandDescription: 256,
  deepLinkPayload: 64,
  album: 10,
  invoiceTitle: 32,
  invoiceDescription: 255,
  invoicePayloadBytes: 128,
  suggestedTips: 4,
} as const

/** Throws unless `text` has 1 to `max` characters, counted as Telegram does: in code points. */
export function checkLength(subject: string, text: string, max: number): void {
  // A text has no more code points than code units, so most need no counting.
  const length = text.length <= max ? text.length : countCodePoints(text)
  checkSize(subject, length, max, "characters")
}

/** Throws unless `text` takes 1 to `max` bytes in UTF-8. */
export function checkBytes(subject: string, text: string, max: number): void {
  checkSize(subject, Buffer.byteLength(text), max, "bytes")
}

function checkSize(subject: string, size: number, max: number, unit: string): void {
  if (size === 0) throw new RangeError(`${subject} is empty; Telegram needs 1 to ${max} ${unit}.`)
  if (size > max) throw new RangeError(`${subject} has ${size} ${unit}; Telegram allows ${max}. Shorten it.`)
}

function countCodePoints(text: string): number {
  let count = 0
  for (let index = 0; index < text.length; count++) index += text.codePointAt(index)! > 0xffff ? 2 : 1
  return count
}
