import {
  button,
  callbacks,
  chatData,
  commandEnum,
  dialogue,
  form,
  isAdmin,
  job,
  keyboard,
  on,
  rateLimit,
  Schema,
  screens,
  states,
} from "teletree"
import { testBot } from "teletree/testing"
import { expect, it } from "vitest"

// What a compiler would catch, as a JavaScript user meets it.
const messages = on("message") as any
const Command = commandEnum({ Start: "begin." })
const Shop = callbacks("shop", { Cancel: {} })
const State = states({ Start: {} })

it.each<[string, () => unknown]>([
  ["as in isAdmin()", () => messages.chain(isAdmin)],
  ["declaration: .parse.", () => messages.chain(Command)],
  [".enter, .filled", () => messages.chain(form("signup").text("name", "Name?"))],
  [".enter, .idle, .active", () => messages.chain(dialogue("d", State, { initial: State.Start() }))],
  [".render(", () => messages.chain(screens("book", { List: {} }))],
  ["await it first", () => messages.chain(Promise.resolve())],
  ["got undefined", () => messages.chain(undefined)],
  ["spelling of the variant", () => messages.case((Command as any).start)],
  ['chain(has("photo"))', () => on("message:photo" as never)],
  ["Call it", () => button.callback("No", Shop.Cancel as never)],
  ["{ default: 0 }", () => (chatData as any)("count", Schema.Int)],
  ["no option `expireAfter`", () => chatData("count", Schema.Int, { default: 0, expireAfter: 5 } as never)],
  ["no option `retries`", () => job("kick", { retries: 3 } as never, () => {})],
  ["no option `window`", () => rateLimit({ limit: 1, window: 1000 } as never)],
  ["no option `timeOut`", () => dialogue("d", State, { initial: State.Start(), timeOut: 5 } as never)],
  ["number of milliseconds", () => rateLimit({ limit: 1, per: "10s" as never })],
])("answers a slip in a declaration with: %s", (advice, slip) => {
  expect(slip).toThrow(advice)
})

it("does not start with a misspelt option", async () => {
  await expect(
    testBot(
      on("message").endpoint(() => {}),
      { storge: {} } as never,
    ),
  ).rejects.toThrow("no option `storge`")
})

it("does not drop a keyboard that is given in place of the options", async () => {
  const bot = await testBot(on("message").endpoint(({ reply }) => reply("Tea?", keyboard.reply(["Yes"]) as never)))
  await expect(bot.user("Ann").send("hi")).rejects.toThrow("{ reply_markup: keyboard }")
})
