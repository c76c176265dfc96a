import { createCipheriv, createHash, generateKeyPairSync, publicEncrypt, randomBytes } from "node:crypto"
import type { PassportData } from "@grammyjs/types"
import { describe, expect, it } from "vitest"
import { passport } from "teletree"

const makeKeys = () => generateKeyPairSync("rsa", { modulusLength: 2048 })
const { publicKey, privateKey } = makeKeys()

function seal(content: string) {
  const bytes = Buffer.from(content)
  const padding = randomBytes(48 - (bytes.length % 16))
  padding[0] = padding.length
  const padded = Buffer.concat([padding, bytes])
  const [secret, hash] = [randomBytes(32), createHash("sha256").update(padded).digest()]
  const derived = createHash("sha512")
    .update(Buffer.concat([secret, hash]))
    .digest()
  const cipher = createCipheriv("aes-256-cbc", derived.subarray(0, 32), derived.subarray(32, 48)).setAutoPadding(false)
  const data = Buffer.concat([cipher.update(padded), cipher.final()]).toString("base64")
  return { data, secret: secret.toString("base64"), hash: hash.toString("base64") }
}

const details = seal(JSON.stringify({ document_no: "Я-1" }))
const scan = seal("scan")
const file = { file_id: "f", file_unique_id: "u", file_size: 48, file_date: 1 }
const fileKeys = { file_hash: scan.hash, secret: scan.secret }
const keys = {
  data: { data_hash: details.hash, secret: details.secret },
  front_side: fileKeys,
  translation: [fileKeys],
}
const credentials = seal(JSON.stringify({ nonce: "n1", secure_data: { passport: keys } }))
const sent: PassportData = {
  credentials: {
    ...credentials,
    secret: publicEncrypt(publicKey, Buffer.from(credentials.secret, "base64")).toString("base64"),
  },
  data: [
    { type: "passport", hash: "h1", data: details.data, front_side: file, translation: [file] },
    { type: "email", hash: "h2", email: "a@example.com" },
  ],
}

describe("passport", () => {
  it("decrypts elements and pairs files with their keys", () => {
    const secureFile = { ...file, ...fileKeys }
    const opened = {
      data: { document_no: "Я-1" },
      data_hash: details.hash,
      front_side: secureFile,
      translation: [secureFile],
    }
    expect(
      passport.decrypt(sent, { privateKey: privateKey.export({ format: "pem", type: "pkcs1" }), nonce: "n1" }),
    ).toEqual({
      ok: true,
      data: [{ type: "passport", hash: "h1", ...opened }, sent.data[1]],
    })
  })

  it("decrypts a file, and notices a damaged one", () => {
    const bytes = Buffer.from(scan.data, "base64")
    expect(passport.decryptFile(bytes, fileKeys)).toEqual({ ok: true, data: Buffer.from("scan") })
    expect(passport.decryptFile(bytes.subarray(1), fileKeys)).toMatchObject({ reason: "Corrupt" })
    expect(passport.decryptFile(bytes.toReversed(), fileKeys)).toMatchObject({ reason: "Corrupt" })
  })

  it("tells a wrong key, a wrong nonce and changed data apart", () => {
    const changed = { ...sent, data: [{ ...sent.data[0]!, data: scan.data }] }
    expect(passport.decrypt(sent, { privateKey: makeKeys().privateKey, nonce: "n1" })).toMatchObject({
      reason: "WrongKey",
    })
    expect(passport.decrypt(sent, { privateKey, nonce: "n2" })).toMatchObject({ reason: "WrongNonce" })
    expect(passport.decrypt(sent, { privateKey, nonce: (nonce) => nonce === "n1" }).ok).toBe(true)
    expect(passport.decrypt(changed, { privateKey, nonce: "n1" })).toMatchObject({ reason: "Corrupt" })
  })

  it("does not take a promise for a recognised nonce", () => {
    const nonce = (async () => false) as never
    expect(() => passport.decrypt(sent, { privateKey, nonce })).toThrow("cannot be async")
  })

  it("does not blame the data for a nonce function that fails", () => {
    const nonce = (): boolean => {
      throw new Error("The database is down.")
    }
    expect(() => passport.decrypt(sent, { privateKey, nonce })).toThrow("The database is down.")
  })

  it("throws for a file name in place of the key", () => {
    expect(() => passport.decrypt(sent, { privateKey: "key.pem", nonce: "n1" })).toThrow("not its name")
  })
})
