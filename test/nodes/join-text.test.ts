import { conversation, form, hasText, joinText, on, tree } from "teletree"
import { testBot } from "teletree/testing"
import { expect, it } from "vitest"

const full = "a".repeat(4096)

async function start(options?: Parameters<typeof joinText>[0]) {
  const seen: string[] = []
  const state = { fails: false }
  const handler = on("message")
    .chain(hasText)
    .chain(joinText(options))
    .endpoint(({ text, message }) => {
      if (state.fails) throw new Error("Down.")
      const links = message.entities?.filter(({ type }) => type === "url") ?? []
      seen.push(text, ...links.map(({ offset, length }) => text.slice(offset, offset + length)))
    })
  const bot = await testBot(handler, { allowErrors: true })
  return { bot, ann: bot.user("Ann"), seen, state }
}

it("joins the parts of a long text, with their entities, and leaves short texts alone", async () => {
  const { bot, ann, seen } = await start()
  const cutAtWord = "b".repeat(3900)
  for (const text of ["one", full, cutAtWord, "see https://a.com", "two", full, "/help"]) await ann.begin.send(text)
  await bot.settle()
  expect(seen).toEqual(["one", `${full}${cutAtWord}\nsee https://a.com`, "https://a.com", "two", full, "/help"])
})

it("joins a burst by one member, up to a command or a pause", async () => {
  const { bot, ann, seen } = await start({ burst: "2 seconds" })
  const bob = bot.user("Bob")
  const group = bot.chat({ members: [ann, bob], bot: "administrator" })
  for (const [user, text] of [
    [ann, "a"],
    [bob, "x"],
    [ann, "b"],
    [ann, "/go"],
    [ann, "c"],
  ] as const) {
    await user.in(group).begin.send(text)
    await bot.advance(500)
  }
  await bot.advance("10 seconds")
  await ann.in(group).send("d")
  expect(seen).toEqual(["a\nb", "x", "/go", "c", "d"])
})

it("has the text once when its failed update is retried", async () => {
  const { bot, ann, seen, state } = await start()
  state.fails = true
  for (const text of [full, "rest"]) await ann.begin.send(text)
  await bot.settle()
  state.fails = false
  const [kept] = await bot.run(({ failed }) => failed.list())
  await bot.run(({ failed }) => failed.retry(kept!.id))
  await bot.settle()
  expect(seen).toEqual([`${full}rest`])
})

it("gives a form the whole text as one answer", async () => {
  const Essay = form("essay").text("body", "Essay?").text("name", "Name?")
  const bot = await testBot(
    tree()
      .chain(joinText())
      .branch((t) =>
        t.chain(Essay.filled).endpoint(({ answers, reply }) => reply(`${answers.body.length} ${answers.name}`)),
      )
      .chain(on("message"))
      .chain(Essay.enter)
      .endpoint(({ form }) => form.start()),
  )
  const ann = bot.user("Ann")
  await ann.send("/start")
  for (const text of [full, "rest"]) await ann.begin.send(text)
  await bot.settle()
  expect((await ann.send("Ann")).replies).toContain("4100 Ann")
})

it.each([false, true])("gives a conversation the whole text as one answer, with restarts: %s", async (restarts) => {
  const Essay = conversation("essay", {}, async ({ ask, wait, reply }) => {
    const asked = await ask.text("Essay?")
    const { message, update } = await wait(on("message"))
    const name = await ask.text("Name?")
    await reply(`${asked.length} ${message.text?.length} ${update.message?.text?.length} ${name}`)
  })
  const bot = await testBot(
    tree()
      .chain(joinText())
      .branch(Essay.resume)
      .chain(on("message"))
      .chain(Essay.enter)
      .endpoint(({ essay }) => essay.start()),
  )
  const ann = bot.user("Ann")
  await ann.send("/start")
  for (const rest of ["rest", "more of it"]) {
    for (const text of [full, rest]) await ann.begin.send(text)
    await bot.settle()
    if (restarts) await bot.restart()
  }
  expect((await ann.send("Ann")).replies).toEqual(["4100 4106 4106 Ann"])
})
