import type * as Crypto from "node:crypto"

/** `node:crypto`, loaded at first use: it takes milliseconds, and most bots never need it. */
export function crypto(): typeof Crypto {
  return process.getBuiltinModule("node:crypto")
}
