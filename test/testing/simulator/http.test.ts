import { once } from "node:events"
import { createServer, type RequestListener, type ServerResponse } from "node:http"
import type { AddressInfo } from "node:net"
import { json } from "node:stream/consumers"
import { gzipSync } from "node:zlib"
import { Bot, InlineKeyboard, InputFile, webhookCallback } from "grammy"
import { describe, expect, it, onTestFinished } from "vitest"
import { createSimulator } from "../../../src/testing/simulator/index.ts"
import { buttons, start } from "./harness.ts"

async function host(listener: RequestListener): Promise<string> {
  const server = createServer(listener).listen(0, "127.0.0.1")
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, "listening")
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook`
}

async function withGrammy(canUseWebhookReply = false) {
  const sim = createSimulator()
  onTestFinished(() => sim.close())
  const apiRoot = await sim.listen()
  const bot = new Bot(sim.token, { client: { apiRoot, canUseWebhookReply: () => canUseWebhookReply } })
  bot.command("start", (context) =>
    context.reply("<b>Pick</b>", { parse_mode: "HTML", reply_markup: new InlineKeyboard().text("Dark", "d") }),
  )
  bot.callbackQuery("d", async (context) => {
    await context.editMessageText("Dark it is")
    await context.answerCallbackQuery("Done")
  })
  return { sim, bot, apiRoot, ann: sim.user() }
}

describe("with grammY as the client", () => {
  it.each(["polling", "webhook", "webhook with replies"])("holds a conversation by %s", async (mode) => {
    const { sim, bot, ann } = await withGrammy(mode.endsWith("replies"))
    const running = mode === "polling" ? bot.start() : undefined
    if (!running) {
      const url = await host(webhookCallback(bot, "http", { secretToken: "s3cret" }) as RequestListener)
      await bot.api.setWebhook(url, { secret_token: "s3cret" })
    }
    ann.send("/start")
    await sim.nextCall("sendMessage")
    expect(ann.view().messages[1]).toMatchObject({ text: "Pick", entities: [{ type: "bold" }] })
    ann.press("Dark")
    await Promise.all([sim.nextCall("editMessageText"), sim.nextCall("answerCallbackQuery")])
    expect(ann.view()).toMatchObject({ messages: [{}, { text: "Dark it is" }], toasts: [{ text: "Done" }] })
    await expect.poll(() => sim.pending()).toEqual([])
    await bot.stop()
    await running
  })

  it("uploads and downloads bytes unchanged", async () => {
    const { sim, bot, apiRoot, ann } = await withGrammy()
    ann.send("hi")
    const bytes = Buffer.from(Array.from({ length: 70_000 }, (_, at) => [13, 10, 45, at % 256][at % 4]!))
    const { document } = await bot.api.sendDocument(ann.id, new InputFile(bytes, "отчёт 1.bin"), { caption: "12" })
    expect(document.file_name).toBe("отчёт 1.bin")
    expect(sim.calls[0]?.params).toMatchObject({ chat_id: ann.id, caption: "12" })
    const { file_path } = await bot.api.getFile(document.file_id)
    const response = await fetch(`${apiRoot}/file/bot${sim.token}/${file_path}`)
    expect(Buffer.from(await response.arrayBuffer()).equals(bytes)).toBe(true)
    expect((await fetch(`${apiRoot}/file/bot1:wrong/${file_path}`)).status).toBe(404)
    const media = ["a", "bb"].map((text) => ({ type: "photo" as const, media: new InputFile(Buffer.from(text)) }))
    expect(await bot.api.sendMediaGroup(ann.id, media)).toMatchObject(
      [1, 2].map((file_size) => ({ photo: [{ file_size }] })),
    )
  })

  it("raises refusals and lost answers", async () => {
    const { sim, bot, ann } = await withGrammy()
    ann.send("hi")
    sim.fail("sendMessage", { retryAfter: 3 })
    sim.fail("sendMessage", "outcomeUnknown")
    await expect(bot.api.sendMessage(ann.id, "a")).rejects.toMatchObject({
      error_code: 429,
      parameters: { retry_after: 3 },
    })
    await expect(bot.api.sendMessage(ann.id, "b")).rejects.toMatchObject({ name: "HttpError" })
    expect(ann.view().messages.map(({ text }) => text)).toEqual(["hi", "b"])
  })
})

describe("requests", () => {
  it.each([
    ["/other", 404, "Not Found"],
    ["/bot1:wrong/getMe", 401, "Unauthorized"],
    ["/bot01:a/getMe", 401, "Unauthorized: invalid token specified"],
    ["/bot123/getMe", 401, "Unauthorized: invalid token specified"],
    ["/botx:a/getMe", 421, "Misdirected Request: unallowed token specified"],
  ])("refuses %s", async (path, error_code, description) => {
    const response = await fetch((await (await start()).sim.listen()) + path)
    expect([response.status, await response.json()]).toEqual([error_code, { ok: false, error_code, description }])
  })

  it("reads every encoding, and a broken body up to its fault", async () => {
    const { sim, ann, chat_id } = await start()
    const root = `${await sim.listen()}/bot${sim.token}`
    const url = `${root}/SENDmessage`
    const headers = { "content-type": "application/json" }
    await fetch(`${url}?chat_id=${chat_id}&text=first&text=second`)
    await fetch(url, { method: "POST", body: new URLSearchParams({ chat_id: String(chat_id), text: "form" }) })
    const body = gzipSync(JSON.stringify({ chat_id, text: "gzip" }))
    await fetch(url, { method: "POST", body, headers: { ...headers, "content-encoding": "gzip" } })
    await fetch(url, { method: "POST", body: `{"chat_id":${chat_id},"text":"a,}b","parse_mode":`, headers })
    expect(ann.view().messages.map(({ text }) => text)).toEqual(["first", "form", "gzip", "a,}b"])
    expect((await fetch(url, { method: "PUT" })).status).toBe(501)
    expect(await (await fetch(`${root}/deleteWebhook`)).json()).toHaveProperty(
      "description",
      "Webhook is already deleted",
    )
    await fetch(`${root}/logOut`)
    expect(await (await fetch(url)).json()).toHaveProperty("description", "Logged out")
  })
})

describe("webhook delivery", () => {
  /** A webhook whose requests the test answers one by one. */
  async function held() {
    const started = await start()
    const requests: Array<{ update: any; response: ServerResponse }> = []
    const url = await host(
      (request, response) => void json(request).then((update) => requests.push({ update, response })),
    )
    await started.call("setWebhook", { url })
    const arrived = (count: number) => expect.poll(() => requests.length).toBe(count)
    const failed = (text: string) =>
      expect.poll(async () => (await started.call("getWebhookInfo")).last_error_message).toContain(text)
    const answer = (status: number, headers = {}) => requests.at(-1)!.response.writeHead(status, headers).end()
    return { ...started, url, requests, arrived, failed, answer }
  }

  it("holds a chat's next message, but not a press or another chat", async () => {
    const { sim, ann, call, chat_id, requests, arrived } = await held()
    await call("sendMessage", { chat_id, text: "?", reply_markup: buttons("A") })
    ann.send("one")
    ann.send("two")
    ann.press("A")
    sim.user().send("other")
    await arrived(3)
    expect(new Set(requests.map(({ update }) => update.update_id))).toEqual(new Set([100, 102, 103]))
    requests.find(({ update }) => update.update_id === 100)?.response.end()
    await arrived(4)
    expect(requests[3]?.update.message.text).toBe("two")
  })

  it("retries at once, then with backoff or by Retry-After, and after 60 s of silence", async () => {
    const { sim, ann, advance, arrived, failed, answer } = await held()
    ann.send("a")
    await arrived(1)
    answer(500)
    let count = 2
    for (const [status, headers, delay] of [
      [302, {}, 2000],
      [404, {}, 4000],
      [503, { "retry-after": 100 }, 100_000],
    ] as const) {
      await arrived(count)
      answer(status, headers)
      await failed(`Wrong response from the webhook: ${status}`)
      await advance(delay - 1)
      await expect(sim.nextCall("none", 30)).rejects.toThrow("no none call")
      await arrived(count++)
      await advance(1)
    }
    await arrived(5)
    await advance("60 seconds")
    await failed("Read timeout expired")
    await advance("16 seconds")
    await arrived(6)
    answer(204)
    await expect.poll(() => sim.pending()).toEqual([])
  })

  it("removes a webhook that has answered 410 for 23 hours", async () => {
    const { ann, call, advance, arrived, failed, answer } = await held()
    ann.send("a")
    await arrived(1)
    answer(410, { "retry-after": 3600 })
    await failed("410 Gone")
    await advance("1 hour")
    await arrived(2)
    await advance("30 seconds")
    answer(410, { "retry-after": 3600 })
    await expect.poll(async () => (await call("getWebhookInfo")).last_error_date).toBe(1_800_003_630)
    // A jump past the retry would also run out its 60 s, so the clock is moved an hour at a time.
    for (let hour = 2; hour <= 23; hour++) {
      await advance("1 hour")
      await arrived(hour + 1)
      answer(410, { "retry-after": 3600 })
      const seen = hour < 23 ? 1_800_000_030 + hour * 3600 : undefined
      await expect.poll(async () => (await call("getWebhookInfo")).last_error_date).toBe(seen)
    }
    expect(await call("getWebhookInfo")).toMatchObject({ url: "", pending_update_count: 1 })
  })

  it("excludes polling, and keeps updates across the switch", async () => {
    const { ann, url, call, refused, advance, arrived } = await held()
    ann.send("a")
    await arrived(1)
    expect(await refused("getUpdates")).toMatch(/^Conflict: can't use getUpdates method while webhook is active/)
    expect(await refused("setWebhook", { url })).toBe("Too Many Requests: retry after 1")
    await advance("3 seconds")
    expect(await refused("setWebhook", { url, secret_token: "a b" })).toBe("secret token contains unallowed characters")
    expect(await call("getUpdates")).toHaveLength(1)
    const poll = refused("getUpdates", { offset: 101, timeout: 30 })
    await advance("1 second")
    await call("setWebhook", { url })
    expect(await poll).toBe("Conflict: terminated by setWebhook request")
  })

  // No update is queued here, so nothing would be sent even if the check let the URL through.
  it.each(["https://bot.invalid/hook", "http://127.0.0.1.invalid/"])("refuses the URL %s", async (url) => {
    expect(await (await start()).refused("setWebhook", { url })).toMatch(/^bad webhook: the simulator delivers only to/)
  })
})
