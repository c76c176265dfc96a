import { commandEnum, fmt, job, on, Schema, translations } from "teletree"
import { describe, expect, it } from "vitest"
import { durableMemory, runBot, serveSimulator } from "../support/bot.ts"
import { spawnBot } from "../support/process.ts"
import { person, textUpdate } from "../support/updates.ts"

const I18n = await translations({
  sources: {
    en: "-brand = Tree\na = en\nb = en\nc = en\nhi = Hi { $name }, see /u_{ $name }\nn = { $n ->\n [one] one\n *[other] other\n}",
    pt: "a = pt\nb = pt\nabout = Sobre { -brand }",
    "pt-BR": "a = pt-BR",
    ru: "a = ru",
    "de-AT": "a = de-AT",
    zh: "a = zh",
    "zh-Hant": "a = zh-Hant",
  },
})

describe("messages", () => {
  it("fall back one by one from pt-BR to pt to the default", () => {
    expect(["a", "b", "c", "about"].map((id) => I18n.in("pt-br")(id))).toEqual(["pt-BR", "pt", "en", "Sobre Tree"])
  })

  it.each([
    ["pt", "pt"],
    ["pt-PT", "pt"],
    ["de", "de-AT"],
    ["zh-hans", "zh"],
    ["zh-TW", "zh-Hant"],
    ["fr", "en"],
    ["not a tag", "en"],
    [undefined, "en"],
  ])("for %s come from %s", (tag, locale) => expect(I18n.in(tag)("a")).toBe(locale))

  it("take the plural rules of the language that they are written in", () => {
    // 21 is "one" in Russian.
    expect([1, 21].map((n) => I18n.in("ru")("n", { n }))).toEqual(["one", "other"])
  })

  it.each(["a<b & c_d\\e", "{ $name } { -brand }", "\u00000\u0000"])("keep the name %j literal", (name) => {
    const t = I18n.in("en")
    const text = `Hi ${name}, see /u_${name}`
    expect(t("hi", { name })).toBe(text)
    expect(t.formatted("hi", { name })).toEqual({ text, entities: [] })
    expect(t.formatted("hi", { name: fmt.bold(name) })).toEqual(fmt`Hi ${fmt.bold(name)}, see /u_${fmt.bold(name)}`)
  })

  it("come back as their id when missing, with one warning", async () => {
    const { bot, texts, logs } = await runBot(
      on("message")
        .chain(I18n)
        .endpoint(({ t, reply }) => reply(`${t("gone")} ${t.find("gone")} ${t("hi")}`)),
    )
    for (const chat of [1, 2]) await bot.feed(textUpdate(chat, "x"))
    expect(texts()[1]).toBe("gone undefined Hi {$name}, see /u_{$name}")
    expect(logs.filter((line) => /"gone"|"hi"/.test(line))).toEqual([
      'No translation has the message "gone". Add it to the default locale.',
      'sources.en:5: "hi" is incomplete. Unknown variable: $name',
    ])
  })
})

describe("a user's language", () => {
  const handler = on("message")
    .chain(I18n)
    .endpoint(async ({ message, locale, t, reply }) => {
      if (message.text === "reset") await locale.reset()
      else if (message.text !== "?" && !(await locale.set(message.text!))) return reply("unknown")
      return reply(`${t("a")} ${locale.current}`)
    })
  const from = (id: number, language_code: string, text: string, chat = id) =>
    textUpdate(chat, text, { from: { ...person(id), language_code } })

  it("can be overridden at once, in every chat and past a restart", async () => {
    const storage = durableMemory()
    const first = await runBot(handler, { storage })
    for (const text of ["?", "fr", "PT_br"]) await first.bot.feed(from(1, "ru", text))
    expect(first.texts()).toEqual(["ru ru", "unknown", "pt-BR pt-BR"])
    await first.bot.stop()

    const { bot, texts } = await runBot(handler, { storage })
    for (const update of [from(1, "ru", "?", -5), from(2, "ru", "?", -5), from(1, "ru", "reset")])
      await bot.feed(update)
    expect(texts()).toEqual(["pt-BR pt-BR", "ru ru", "ru ru"])
  })

  it("is known where there is no update, until the user is erased", async () => {
    const { bot } = await runBot(handler)
    const wordFor = (whom: { userId: number } | { chatId: number }) => bot.use(I18n, whom, ({ t }) => t("a"))
    await bot.feed(from(1, "ru", "?"))
    await bot.feed(from(2, "ru", "pt"))
    await bot.feed(from(3, "ru", "?"))
    await bot.feed(from(3, "en", "?"))
    expect(await Promise.all([1, 2, 3, 4].map((userId) => wordFor({ userId })))).toEqual(["ru", "pt", "en", "en"])
    expect(await wordFor({ chatId: 1 })).toBe("ru")
    await bot.erase({ userId: 2 })
    expect(await wordFor({ userId: 2 })).toBe("en")
  })

  it("reaches a job", async () => {
    const Later = job("later", { uses: [I18n] }, ({ t, reply }) => reply(t("a")))
    const { bot, texts } = await runBot(
      on("message")
        .chain(I18n)
        .chain(Later)
        .endpoint(({ later }) => later.schedule({ after: 0 })),
    )
    await bot.feed(from(1, "ru", "?"))
    await expect.poll(texts).toEqual(["ru"])
  })

  it("leaves a label in English when no locale has it", async () => {
    const Command = commandEnum({ Age: { args: { age: Schema.Int } } })
    const { bot, texts } = await runBot(on("message").chain(I18n).chain(Command.parse))
    await bot.feed(from(1, "ru", "/age"))
    expect(texts()).toEqual(["The age is missing.\nUsage: /age <age>"])
  })
})

it("runs the i18n example as a process", async () => {
  const { sim, env } = await serveSimulator()
  spawnBot("examples/i18n.ts", env)
  const user = sim.user({ language_code: "ru", first_name: "a<b & c_d\\e" })
  const texts = ["/start", "/apples 21", "/apples ٣", "/apples 1,5", "/help", "/language pt-BR", "/apples 2"]
  for (const text of texts) user.send(text)
  await expect
    .poll(() => user.view().messages.flatMap(({ byBot, text }) => (byBot ? [text] : [])))
    .toEqual([
      "Привет, a<b & c_d\\e! Отправьте /help, чтобы узнать, что я умею.",
      "У вас 21 яблоко.",
      "У вас 3 яблока.",
      "«1,5» — не целое число.\nФормат: /apples <count>",
      expect.stringContaining("Доступные команды:\n\n/help — показать этот текст\n"),
      "Agora falo português.",
      "Tem 2 maçãs.",
    ])
  const others = ["pt-br", "fr"].map((language_code) => sim.user({ language_code }))
  await expect
    .poll(() => [user, ...others].map((one) => one.view().commands[0]?.description))
    .toEqual(["показать этот текст", "mostrar este texto", "show this text"])
})
