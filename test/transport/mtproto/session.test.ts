import { readFileSync, statSync, writeFileSync } from "node:fs"
import { inspect } from "node:util"
import * as Redacted from "effect/Redacted"
import { on, start } from "teletree"
import { describe, expect, it } from "vitest"
import { rpcError, token } from "./support/objects.ts"
import { credentials, stubTelegram, type Telegram } from "./support/telegram.ts"

async function connectOnce(telegram: Telegram, ...options: Parameters<Telegram["api"]>) {
  const { api } = await telegram.api(...options)
  try {
    return await api.getMe()
  } finally {
    await api.dispose()
  }
}

describe("the login", () => {
  it("is made once, and kept in a private file without the token", async () => {
    const telegram = await stubTelegram()
    await connectOnce(telegram)
    await connectOnce(telegram)
    expect(telegram.sent("auth.importBotAuthorization")).toMatchObject([{ ...credentials, botAuthToken: token }])
    expect(statSync(telegram.session).mode & 0o777).toBe(0o600)
    expect(readFileSync(telegram.session, "utf8")).not.toContain(token.split(":")[1])
  })

  it("remembers the data centre that the bot was sent to", async () => {
    const telegram = await stubTelegram()
    telegram.once("auth.importBotAuthorization", rpcError(303, "USER_MIGRATE_4"))
    await connectOnce(telegram)
    telegram.requests.length = 0
    await connectOnce(telegram)
    expect(new Set(telegram.requests.map(({ dc }) => dc))).toEqual(new Set([4]))
  })

  it("is made again when Telegram has ended it", async () => {
    const telegram = await stubTelegram()
    await connectOnce(telegram)
    telegram.once("users.getUsers", rpcError(401, "AUTH_KEY_UNREGISTERED"))
    await connectOnce(telegram)
    expect(telegram.sent("auth.importBotAuthorization")).toHaveLength(2)
  })

  it("does not let a wrong token pass on a stored session, and does not repeat the token", async () => {
    const telegram = await stubTelegram()
    await connectOnce(telegram)
    const error = await connectOnce(telegram, {}, { token: `${token}x` }).catch((cause: unknown) => cause)
    expect(inspect(error)).toContain("Telegram rejected the bot token")
    expect(inspect(error, { depth: 9 })).not.toContain(token)
  })

  it.each([
    [400, "API_ID_INVALID", /rejected `apiId` and `apiHash`/],
    [420, "FLOOD_WAIT_900", /start it again in 900 s/],
  ])("says what to do about %i %s", async (code, text, advice) => {
    const telegram = await stubTelegram()
    telegram.once("auth.importBotAuthorization", rpcError(code, text))
    await expect(telegram.record()).rejects.toMatchObject({
      _tag: "SetupError",
      message: expect.stringMatching(advice),
    })
  })

  it("drops keys that Telegram has seen in two places", async () => {
    const telegram = await stubTelegram()
    await connectOnce(telegram)
    telegram.once("users.getUsers", rpcError(406, "AUTH_KEY_DUPLICATED"))
    await expect(connectOnce(telegram)).rejects.toThrow(/two places at once/)
    await expect.poll(() => readFileSync(telegram.session, "utf8")).not.toContain("key/")
  })
})

describe("the session file", () => {
  it("is refused while another bot has it open", async () => {
    const telegram = await stubTelegram()
    await (await telegram.api()).api.getMe()
    await expect(connectOnce(telegram)).rejects.toThrow(/already open/)
  })

  it("is refused if it belongs to another bot", async () => {
    await expect(connectOnce(await stubTelegram(), {}, { token: `9${token}` })).rejects.toThrow(
      /belongs to the bot 123456/,
    )
  })

  it("is left untouched if it is damaged", async () => {
    const telegram = await stubTelegram()
    writeFileSync(telegram.session, "{ damaged")
    await expect(connectOnce(telegram)).rejects.toThrow(/MTProto session .* is corrupt/)
    expect(readFileSync(telegram.session, "utf8")).toBe("{ damaged")
  })
})

describe("the options", () => {
  it("are read as an env file gives them", async () => {
    const telegram = await stubTelegram()
    await connectOnce(telegram, { apiId: " 12345\r", apiHash: Redacted.make(`"${credentials.apiHash.toUpperCase()}"`) })
    expect(telegram.sent("auth.importBotAuthorization")).toMatchObject([credentials])
  })

  it.each([{ apiId: undefined }, { apiId: Number.NaN }, { apiHash: "secret" }, { session: "" }])(
    "name the one at fault: %j",
    async (options) => {
      const telegram = await stubTelegram()
      await expect(connectOnce(telegram, options)).rejects.toThrow(`The \`${Object.keys(options)[0]}\` option must be`)
      expect(telegram.network.links.size).toBe(0)
    },
  )
})

it.each([{ polling: { dropPending: true } }, { webhook: { listen: false } }])(
  "refuses %j, which it could not honour",
  async (options) => {
    const transport = (await stubTelegram()).transport()
    const starting = start(
      on("message").endpoint(() => {}),
      { ...options, token, apiUrl: "http://127.0.0.1:9", transport },
    )
    await expect(starting).rejects.toThrow(`Leave out the \`${Object.keys(options)[0]}\` option`)
  },
)
