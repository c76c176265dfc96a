import { createHash } from "node:crypto"
import { join } from "node:path"
import { testBot } from "teletree/testing"
import { expect, it, onTestFinished, vi } from "vitest"
import { logFile } from "../../examples/custom-storage.ts"
import { loadExample } from "../support/examples.ts"
import { scratchFolder } from "../support/process.ts"

// The kit ignores how a bot reaches Telegram, so these cover what the handlers do. The tests of the webhook, of files
// and of the cluster run the same examples as processes.

async function example(name: string, extra = {}) {
  const { handler, options } = await loadExample(name)
  const bot = await testBot(handler, { ...options, ...extra })
  return { bot, ann: bot.user("Ann") }
}

it("commands takes typed arguments", async () => {
  const { ann } = await example("commands")
  expect((await ann.send("/UsernameAndAge@demobot ann ٣٠")).replies).toEqual(["Your username is @ann and age is 30."])
  expect((await ann.send("/username")).replies).toEqual([expect.stringContaining("Usage: /username ")])
})

it("i18n follows the app's language, and then the user's choice", async () => {
  const { bot } = await example("i18n")
  const ivan = bot.user({ first_name: "Ivan", language_code: "ru" })
  expect((await ivan.send("/apples 5")).replies).toEqual([expect.stringContaining("5 яблок")])
  await ivan.send("/language en")
  expect((await ivan.send("/apples 1")).replies).toEqual(["You have one apple."])
})

it("files answers a document with its checksum", async () => {
  const { bot, ann } = await example("files")
  const bytes = Buffer.from("tea")
  await ann.sendDocument({ name: "чай.txt", content: bytes })
  const answer = bot.simulator.file(ann.last!.document!.file_id)!
  expect(Buffer.from(answer.bytes).toString()).toBe(`${createHash("sha256").update(bytes).digest("hex")}  чай.txt\n`)
})

it("webhook echoes", async () => {
  const { ann } = await example("webhook")
  expect((await ann.send("<hi>")).replies).toEqual(["By webhook: <hi>"])
})

it("cluster counts", async () => {
  vi.stubEnv("BOT_CLUSTER_URL", "redis://127.0.0.1:9")
  onTestFinished(() => void vi.unstubAllEnvs())
  const { ann } = await example("cluster")
  await ann.send("a")
  expect((await ann.send("b")).replies).toEqual(["2 b"])
})

it("custom-storage keeps a count across a crash", async () => {
  const { bot, ann } = await example("counter", { storage: logFile(join(scratchFolder(), "bot.log")) })
  await ann.send("a")
  await bot.crash()
  await bot.restart()
  expect((await ann.send("b")).replies).toEqual(["2 b"])
})
