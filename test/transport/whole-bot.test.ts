import { createHash } from "node:crypto"
import { TelegramServer } from "telegram-test-api/lib/telegramServer.js"
import { on, start } from "teletree"
import { expect, it, onTestFinished } from "vitest"
import { spawnBot } from "../support/process.ts"
import { freePort } from "../support/ports.ts"
import { raw, silence, stubServer, token } from "../support/stub-server.ts"

it("runs the files example", async () => {
  const message = (id: number, content: object) => ({
    update_id: id,
    message: { message_id: id, date: 1, chat: { id: 5, type: "private" }, ...content },
  })
  const document = { file_id: "id", file_unique_id: "u", file_name: "отчёт.txt" }
  const stub = await stubServer(({ method, params }, count) => {
    if (method === "getMe") return { id: 123456, is_bot: true, first_name: "Bot", username: "a_bot" }
    if (method === "getFile") return { file_path: "documents/1" }
    if (method === "file") return raw(200, "content")
    if (method !== "getUpdates") return true
    if (count === 1) return [message(1, { document }), message(2, { text: "hi" })]
    return params["timeout"] === 0 ? [] : silence
  })
  const bot = spawnBot("examples/files.ts", { BOT_TOKEN: token, BOT_API_URL: stub.url })
  await expect.poll(() => stub.of("sendDocument").length).toBe(2)
  const [checksum, source] = stub.of("sendDocument").map(({ files }) => files["document"])
  expect(checksum?.bytes.toString()).toBe(`${createHash("sha256").update("content").digest("hex")}  отчёт.txt\n`)
  expect([checksum?.name, source?.name]).toEqual(["отчёт.txt.sha256", "files.ts"])
  expect(await bot.kill("SIGINT")).toBe(0)
})

it("polls and replies through telegram-test-api", async () => {
  const server = new TelegramServer({ host: "127.0.0.1", port: await freePort() })
  await server.start()
  onTestFinished(() => server.stop().then(() => {}))
  const echo = on("message").endpoint(({ message, reply }) => reply(`Heard ${message.text}`))
  const bot = await start(echo, { token, apiUrl: server.config.apiURL })
  const user = server.getClient(token)
  for (const text of ["one", "two"]) {
    await user.sendMessage(user.makeMessage(text))
    await expect.poll(() => server.storage.botMessages.at(-1)?.message.text).toBe(`Heard ${text}`)
  }
  await bot.stop()
  expect(server.storage.botMessages).toHaveLength(2)
})
