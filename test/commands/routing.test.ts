import { commandEnum, type CommandsOptions, deepLink, on, Schema } from "teletree"
import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { runBot } from "../support/bot.ts"
import { textUpdate } from "../support/updates.ts"

const declared = { Ping: "ping", Resize: { description: "resize", args: { size: Schema.Int } } }

async function demo(options: CommandsOptions = {}, botOptions = {}) {
  const Command = commandEnum(declared, options)
  const handler = on("message")
    .branch((t) =>
      t
        .chain(Command.parse)
        .branch((t) => t.case(Command.Ping).endpoint(({ reply }) => reply("pong")))
        .branch((t) => t.case(Command.Resize).endpoint(({ command, reply }) => reply(`size ${command.size}`))),
    )
    .endpoint(({ reply }) => reply("declined"))
  const running = await runBot(handler, botOptions)
  const say = async (text: string | undefined, chat = 1, fields = {}) => {
    const before = running.texts().length
    await running.bot.feed(textUpdate(chat, text, fields))
    return running.texts().slice(before)
  }
  return { ...running, say, username: running.bot.me.username }
}

describe("commands in a tree", () => {
  it("takes its own commands, in captions too, and declines the others without a reply", async () => {
    const { say, username } = await demo()
    expect(await say(`/ping@${username.toLowerCase()}`)).toEqual(["pong"])
    expect(await say(undefined, 1, { photo: [], caption: "/resize 200" })).toEqual(["size 200"])
    for (const text of ["/ping@OtherBot", "/resize@OtherBot x", "/unknown", "ping", undefined]) {
      expect(await say(text)).toEqual(["declined"])
    }
  })

  it("answers bad arguments with the usage, as plain text, and ends the update", async () => {
    const { say, sent } = await demo({}, { defaults: { parse_mode: "HTML" } })
    expect(await say("/resize <b>")).toEqual(['The size must be a number, not "<b>".\nUsage: /resize <size>'])
    expect(sent()[0]).not.toHaveProperty("parse_mode")
  })

  it("can decline bad arguments", async () => {
    expect(await (await demo({ onInvalid: "decline" })).say("/resize x")).toEqual(["declined"])
  })

  it("can require the mention in groups alone", async () => {
    const { say, username } = await demo({ requireMention: "groups" })
    expect([await say("/ping"), await say("/ping", -5), await say(`/ping@${username}`, -5)].flat()).toEqual([
      "pong",
      "declined",
      "pong",
    ])
  })

  it("routes a parse error to a branch of its own", async () => {
    const Command = commandEnum(declared)
    const { bot, texts } = await runBot(
      on("message")
        .branch((t) => t.chain(Command.invalid).endpoint(({ commandError, reply }) => reply(commandError.problem.kind)))
        .chain(Command.parse)
        .endpoint(({ command, reply }) => reply(command._tag)),
    )
    for (const text of ["/resize 1.5", "/resize 1"]) await bot.feed(textUpdate(1, text))
    expect(texts()).toEqual(["not-whole", "Resize"])
  })

  it("never confuses variants of two enums that have one name", async () => {
    const [User, Admin] = [commandEnum({ Help: {} }), commandEnum({ Help: {} })]
    const { bot, texts } = await runBot(
      on("message")
        .chain(User.parse)
        .branch((t) => t.case(Admin.Help).endpoint(({ reply }) => reply("admin")))
        .branch((t) => t.case(User.Help).endpoint(({ reply }) => reply("user"))),
    )
    await bot.feed(textUpdate(1, "/help"))
    expect(texts()).toEqual(["user"])
  })
})

describe("the menu", () => {
  const Command = commandEnum({ Help: { description: "help", aliases: ["h"] }, Ban: "ban", Secret: { hide: true } })

  it("is published for each scope", async () => {
    const { sim } = await runBot(
      on("message")
        .chain(Command.menu({ only: [Command.Help] }))
        .chain(Command.menu({ scope: { type: "all_group_chats" } })),
    )
    const user = sim.user()
    const member = user.in(sim.chat())
    const help = { command: "help", description: "help" }
    await expect.poll(() => user.view().commands).toEqual([help])
    await expect.poll(() => member.view().commands).toEqual([help, { command: "ban", description: "ban" }])
  })

  it("reports a failure to publish, and the bot goes on", async () => {
    const menu = Command.menu({ scope: { type: "chat", chat_id: 404 } })
    const { bot, errors, texts } = await runBot(
      on("message")
        .chain(menu)
        .endpoint(({ reply }) => reply("alive")),
    )
    await expect.poll(() => errors).toMatchObject([{ _tag: "TelegramError", method: "setMyCommands" }])
    await bot.feed(textUpdate(1, "hi"))
    expect(texts()).toEqual(["alive"])
  })

  it.each<[any, string]>([
    [{ A: { name: "a-b", description: "x" } }, "/a-b cannot be in the menu"],
    [{ A: { prefix: "!", description: "x" } }, "!a cannot be in the menu"],
    [{ ["A".repeat(33)]: "x" }, "1 to 32"],
    [{ A: {} }, "The description of A in the menu is empty"],
    [{ A: "x".repeat(257) }, "has 257 characters"],
    [Object.fromEntries(Array.from({ length: 101 }, (_, n) => [`C${n}`, "x"])), "has 101 commands"],
  ])("refuses what Telegram would (%#)", (bad, message) => {
    expect(() => commandEnum<{ A: string }>(bad).menu()).toThrow(message)
  })
})

describe("deep links", () => {
  const Invite = deepLink("invite", { chat: Schema.Int, note: Schema.optional(Schema.String) })

  it("builds a link and routes its payload, leaving others to /start", async () => {
    expect(Invite.url({ username: "DemoBot" }, { chat: 42 })).toBe("https://t.me/DemoBot?start=invite-42")
    expect(Invite.url("@DemoBot", { chat: -1 }, "startgroup")).toBe("https://t.me/DemoBot?startgroup=invite-_2d1")
    const { bot, texts } = await runBot(
      on("message")
        .branch((t) => t.chain(Invite).endpoint(({ payload, reply }) => reply(JSON.stringify(payload))))
        .endpoint(({ reply }) => reply("plain")),
    )
    const payloads = [Invite.encode({ chat: -7, note: "a-b é" }), "", "invite", "invite-x", "invite-1-_ff", "other-1"]
    for (const payload of payloads) await bot.feed(textUpdate(1, `/start ${payload}`))
    expect(texts()).toEqual(['{"chat":-7,"note":"a-b é"}', "plain", "plain", "plain", "plain", "plain"])
  })

  it("reads back whatever it encodes", () => {
    const Link = deepLink("l", { s: Schema.String, b: Schema.Boolean, n: Schema.Array(Schema.Int) })
    const s = fc.string({ unit: "binary", maxLength: 3 })
    const values = fc.record({
      s,
      b: fc.boolean(),
      n: fc.array(fc.integer({ min: -999, max: 9999 }), { maxLength: 3 }),
    })
    fc.assert(
      fc.property(values, (given) => {
        expect(Link.encode(given)).toMatch(/^[\w-]{1,64}$/)
        expect(Link.decode(Link.encode(given))).toEqual(given)
      }),
      { seed: 1 },
    )
  })

  it("refuses a payload that is too long or would change", () => {
    expect(Invite.encode({ chat: 1, note: "x".repeat(55) })).toHaveLength(64)
    expect(() => Invite.encode({ chat: 1, note: "x".repeat(56) })).toThrow("has 65 characters; Telegram allows 64")
    const Gap = deepLink("g", { a: Schema.optional(Schema.Int), b: Schema.optional(Schema.Int) })
    expect(() => Gap.encode({ b: 1 })).toThrow("would not be read back")
    expect(() => deepLink("a-b")).toThrow("The name of a deep link")
  })
})
