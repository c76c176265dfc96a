import { conversations, createConversation } from "@grammyjs/conversations"
import { hydrate } from "@grammyjs/hydrate"
import { Menu } from "@grammyjs/menu"
import { Bot, Composer, GrammyError, InputFile, MemorySessionStorage, session } from "grammy"
import { on, tree } from "teletree"
import { fromGrammy, grammyStorage } from "teletree/grammy"
import { testBot } from "teletree/testing"
import { describe, expect, it } from "vitest"

describe("fromGrammy", () => {
  it("handles what the composer does, and lets the rest fall through", async () => {
    const old = new Composer()
    old.command("start", (ctx) => ctx.reply(`I am @${ctx.me.username}.`))
    const bot = await testBot(
      tree()
        .branch(fromGrammy(old))
        .branch(on("message").endpoint(({ reply }) => reply("New."))),
    )
    const ann = bot.user()
    expect((await ann.send("/start")).replies).toEqual([`I am @${bot.me.username}.`])
    expect((await ann.send("hi")).replies).toEqual(["New."])
  })

  it("wraps the rest of the chain as middleware, and keeps a Bot's transformers", async () => {
    const old = new Bot("1:unused")
    old.api.config.use((call, method, payload: any) => call(method, { ...payload, text: payload.text.toUpperCase() }))
    old.use(async (ctx, next) => {
      await ctx.reply("before")
      await next()
      await ctx.reply("after")
    })
    const bot = await testBot(
      on("message")
        .chain(fromGrammy(old))
        .endpoint(({ reply }) => reply("new")),
    )
    expect((await bot.user().send("hi")).replies).toEqual(["BEFORE", "new", "AFTER"])
  })

  it("waits out a 429, throws grammY's errors inside and teletree's outside", async () => {
    const old = new Composer()
    const caught: Array<unknown> = []
    old.hears("edit", (ctx) =>
      ctx.api.editMessageText(ctx.chat.id, 999, "x").catch((error) => Promise.reject((caught.push(error), error))),
    )
    old.hears("hi", (ctx) => ctx.reply("Hi."))
    const bot = await testBot(tree().branch(fromGrammy(old)), { allowErrors: true })
    const ann = bot.user()
    bot.fail("sendMessage", { retryAfter: 30 })
    expect((await ann.send("hi")).replies).toEqual(["Hi."])
    await ann.send("edit")
    expect([caught, bot.errors]).toMatchObject([
      [expect.any(GrammyError)],
      [{ _tag: "TelegramError", reason: "MessageNotFound" }],
    ])
  })

  it("runs menus, hydrate and uploads", async () => {
    const old = new Composer<any>()
    const menu = new Menu<any>("main").text("Send", (ctx) =>
      ctx.replyWithDocument(new InputFile(Buffer.from("abc"), "a.txt")),
    )
    old.use(hydrate(), menu)
    old.command("start", async (ctx) => {
      await (await ctx.reply("Wait.")).editText("Ready.")
      await ctx.reply("Pick.", { reply_markup: menu })
    })
    const bot = await testBot(tree().branch(fromGrammy(old)))
    const ann = bot.user()
    await ann.send("/start")
    await ann.press("Send")
    expect(ann.view().messages.slice(1)).toMatchObject([
      { text: "Ready." },
      { text: "Pick." },
      { document: { file_name: "a.txt", file_size: 3 } },
    ])
  })

  it("resumes a conversation after a crash, with its calls and uploads through the client", async () => {
    const program = () => {
      const old = new Composer<any>()
      old.use(conversations({ storage: { type: "key", prefix: "talk-", adapter: grammyStorage("conversations") } }))
      old.use(
        createConversation(async (conversation: any, ctx: any) => {
          await ctx.reply("Name?")
          const name = await conversation.form.text()
          await ctx.replyWithDocument(new InputFile(Buffer.from([0, 255, 13, 10]), "café.bin"), {
            caption: `[1] ${name}`,
          })
        }, "greet"),
      )
      old.command("start", (ctx) => ctx.conversation.enter("greet"))
      return tree().branch(fromGrammy(old))
    }
    const bot = await testBot(program())
    const [ann, bob] = [bot.user(), bot.user()]
    for (const user of [ann, bob]) expect((await user.send("/start")).replies).toEqual(["Name?"])
    await bot.crash()
    await bot.restart({ trees: program() })
    expect((await ann.send("Änn")).replies).toEqual(["[1] Änn"])
    expect(ann.view().messages.at(-1)).toMatchObject({ document: { file_name: "café.bin", file_size: 4 } })
    await bot.run(({ erase }) => erase({ userId: bob.id }))
    expect((await bob.send("Bob")).handled).toBe(false)
  })

  it("keeps hydrate's methods off the update that later branches get", async () => {
    const old = new Composer<any>().use(hydrate())
    const copies = on("message").endpoint(({ message, reply }) => reply(structuredClone(message).text!))
    const bot = await testBot(tree().branch(fromGrammy(old)).branch(copies))
    expect((await bot.user().send("hi")).replies).toEqual(["hi"])
  })

  it("gives the parameters of a conversation's upload their types back", async () => {
    const old = new Composer<any>()
    const other = { title: "[1, 2]", caption: "12", duration: 3, protect_content: false }
    const send = (_: unknown, ctx: any) => ctx.replyWithAudio(new InputFile(Buffer.from("a")), other)
    old.use(conversations(), createConversation(send, "send"), (ctx) => ctx.conversation.enter("send"))
    const seen: Array<unknown> = []
    const bot = await testBot(tree().branch(fromGrammy(old)), {
      callMiddleware: [(call, next) => (seen.push(call.params), next(call))],
    })
    const ann = bot.user()
    await ann.send("hi")
    expect(seen.at(-1)).toMatchObject({ chat_id: ann.id, ...other })
  })

  it("explains a slip", () => {
    expect(() => fromGrammy((() => {}) as any)).toThrow("a grammY Composer or Bot")
  })
})

describe("grammyStorage", () => {
  async function counting(from?: MemorySessionStorage<{ n: number }>) {
    const old = new Composer<any>()
    const hang = { on: false }
    old.use(async (ctx, next) => {
      await next()
      if (ctx.message.text === "fail") throw new Error("after the session was written")
      if (hang.on) await new Promise(() => {})
    })
    old.use(session({ initial: () => ({ n: 0 }), storage: grammyStorage("session", { from }) }))
    old.hears("forget", (ctx) => (ctx.session = undefined))
    old.use((ctx) => ctx.reply(`${++ctx.session.n}`))
    const bot = await testBot(on("message").branch(fromGrammy(old)), { allowErrors: true })
    return { bot, hang, ann: bot.user() }
  }

  it("commits with the update: not at a failure, and once through a crash", async () => {
    const { bot, hang, ann } = await counting()
    await ann.send("fail")
    hang.on = true
    await ann.begin.send("a")
    await bot.crash()
    hang.on = false
    await bot.restart()
    expect((await ann.send("b")).replies).toEqual(["2"])
    await bot.run(({ erase }) => erase({ userId: ann.id }))
    expect((await ann.send("c")).replies).toEqual(["1"])
  })

  it("reads from the old adapter at first use, and not again after a deletion", async () => {
    const from = new MemorySessionStorage<{ n: number }>()
    const { ann } = await counting(from)
    from.write(String(ann.id), { n: 41 })
    expect((await ann.send("a")).replies).toEqual(["42"])
    await ann.send("forget")
    expect((await ann.send("b")).replies).toEqual(["1"])
  })

  describe("a session that two chats share", () => {
    async function sharing(lane?: () => string) {
      const old = new Composer<any>()
      old.use(
        session({ initial: () => ({ n: 0 }), getSessionKey: () => "all", storage: grammyStorage<any>("session") }),
      )
      old.hears("look", async (ctx) => (await ctx.reply(`${ctx.session.n}`), bot.sleep("2 seconds")))
      old.hears("add", (ctx) => (ctx.session.n++, bot.sleep("1 second")))
      const bot = await testBot(on("message").branch(fromGrammy(old)), { allowErrors: true, lane })
      const overlap = async (...texts: Array<string>) => {
        for (const text of texts) await bot.user().begin.send(text)
        await bot.advance("1 minute")
        return (await bot.user().send("look")).replies
      }
      return { bot, overlap }
    }

    it("is not set back by a chat that only read it", async () => {
      const { bot, overlap } = await sharing()
      await overlap("add")
      expect([await overlap("look", "add"), bot.errors]).toEqual([["2"], []])
    })

    it("keeps the update whose change would overwrite the other's", async () => {
      const { bot, overlap } = await sharing()
      expect(await overlap("add", "add")).toEqual(["1"])
      const [kept] = await bot.run(({ failed }) => failed.list())
      expect(kept?.error.message).toContain("lane")
      await bot.run(({ failed }) => failed.retry(kept!.id))
      expect(await overlap()).toEqual(["2"])
    })

    it("takes both changes in one lane", async () => {
      expect(await (await sharing(() => "all")).overlap("add", "add")).toEqual(["2"])
    })
  })

  it("says so when it is used outside an update", async () => {
    await expect(grammyStorage("session").read("1")).rejects.toThrow("only in code that fromGrammy runs")
  })
})
