import { createHmac, generateKeyPairSync, sign } from "node:crypto"
import * as Redacted from "effect/Redacted"
import { describe, expect, it } from "vitest"
import { validateInitData } from "teletree"

const token = "1:A"
const now = new Date(1_700_000_060_000)
const known =
  "user=%7B%22id%22%3A7%7D&auth_date=1700000000&hash=5ba5402e3ba98338b112f74130fb5285090eac1ee2a6b513a6bb97a6c57ff00c"

const { privateKey, publicKey } = generateKeyPairSync("ed25519")
const signer = publicKey.export({ format: "der", type: "spki" }).subarray(-32)

/** Signs both ways, for bot 1. */
function signed(fields: Record<string, string>): string {
  const params = new URLSearchParams(fields)
  const lines = () => (params.sort(), Array.from(params, (pair) => pair.join("=")).join("\n"))
  params.set("signature", sign(null, Buffer.from(`1:WebAppData\n${lines()}`), privateKey).toString("base64url"))
  const key = createHmac("sha256", "WebAppData").update(token).digest()
  params.set("hash", createHmac("sha256", key).update(lines()).digest("hex"))
  return params.toString()
}

describe("validateInitData", () => {
  const user = { id: 7, first_name: "Я + a&b=c\n😀" }
  const both = signed({ auth_date: "1700000000", user: JSON.stringify(user), chat_instance: "9007199254740993" })
  const data = { auth_date: 1_700_000_000, user, chat_instance: "9007199254740993" }

  it("accepts a known hash", () => {
    expect(validateInitData(known, { token, now })).toEqual({
      ok: true,
      data: { auth_date: 1_700_000_000, user: { id: 7 } },
    })
  })

  it("accepts either signature of the same data", () => {
    expect(validateInitData(both, { token: Redacted.make(token), now })).toEqual({ ok: true, data })
    expect(validateInitData(both, { botId: 1, signer, now })).toEqual({ ok: true, data })
  })

  it.each([
    ["another token", both, { token: "2:B" }],
    ["another bot", both, { botId: 2, signer }],
    ["a key that is not Telegram's", both, { botId: 1 }],
    ["a changed field", both.replace("993", "994"), { botId: 1, signer }],
    ["an added field", `${both}&start_param=x`, { token }],
    ["a short hash", known.slice(0, -1), { token }],
    ["a short signature", "auth_date=1&signature=x", { botId: 1, signer }],
  ])("refuses %s", (_, initData, options) => {
    expect(validateInitData(initData, { ...options, now })).toMatchObject({ ok: false, reason: "BadSignature" })
  })

  it.each([
    ["nothing", undefined, "Malformed"],
    ["a repeated field", `user=1&${known}`, "Malformed"],
    ["two fields folded into one", known.replace(/^(.*)&auth_date=(\d+)/, "auth_date=$2%0A$1"), "Malformed"],
    ["a huge text", "a".repeat(20_000), "Malformed"],
    ["no date", signed({ query_id: "q" }), "Malformed"],
    ["no hash", "auth_date=1", "Unsigned"],
  ])("says what is wrong with %s", (_, initData, reason) => {
    expect(validateInitData(initData, { token, now })).toMatchObject({ ok: false, reason })
  })

  it("limits the age, to a day by default", () => {
    expect(validateInitData(known, { token, now, maxAge: "60 seconds" }).ok).toBe(true)
    expect(validateInitData(known, { token, now, maxAge: "59 seconds" })).toMatchObject({ reason: "Expired" })
    expect(validateInitData(known, { token, now: new Date(1_700_086_401_000) })).toMatchObject({ reason: "Expired" })
  })

  it("throws for an empty token, which anyone could sign with", () => {
    expect(() => validateInitData(known, { token: "" })).toThrow("no token")
  })
})

it.each(['"1:A"\r\n', "bot1:A", "“1:A”"])("takes the token %j, as the client does", (pasted) => {
  expect(validateInitData(known, { token: pasted, now }).ok).toBe(true)
})
