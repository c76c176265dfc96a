import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { getRequestListener } from "@hono/node-server"
import express from "express"
import Fastify from "fastify"
import { Hono } from "hono"
import { describe, expect, it, onTestFinished } from "vitest"
import type { WebhookOptions, WebhookReceiver } from "teletree"
import { bench, headers, listening, local, post, secret, sendPartly, update } from "./harness.ts"

type Mount = (receiver: WebhookReceiver) => Promise<string>

const inExpress =
  (...parsers: express.RequestHandler[]): Mount =>
  ({ listener }) => {
    const app = express()
    for (const parser of parsers) app.use(parser)
    app.get("/about", (_, response) => void response.send("mine")).all("/hook", listener)
    return listening(createServer(app))
  }

const inHono: Mount = (receiver) => {
  const app = new Hono().get("/about", (c) => c.text("mine")).all("/hook", (c) => receiver.fetch(c.req.raw))
  return listening(createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false })))
}

const inFastify =
  (passBody: boolean): Mount =>
  async ({ listener }) => {
    const app = Fastify({ forceCloseConnections: true })
    app.get("/about", () => "mine")
    app.all("/hook", (request, reply) => listener(request.raw, reply.hijack().raw, passBody ? request.body : undefined))
    onTestFinished(() => app.close())
    await app.listen({ host: "127.0.0.1", port: 0 })
    return `http://127.0.0.1:${(app.server.address() as AddressInfo).port}`
  }

async function mounted(mount: Mount | undefined, options: WebhookOptions = {}) {
  const setup = await bench()
  const webhook = await setup.open({ ...local, listen: mount === undefined, ...options })
  const origin = (await mount?.(webhook.receiver)) ?? webhook.origin
  return { ...setup, origin, url: `${origin}/hook`, port: Number(new URL(origin).port) }
}

const head = `POST /hook HTTP/1.1\r\nhost: bot\r\nx-telegram-bot-api-secret-token: ${secret}\r\n`

const unparsed = { "the built-in server": undefined, Hono: inHono, Express: inExpress() }
const parsed = {
  "Express after json()": inExpress(express.json()),
  "Express after raw()": inExpress(express.raw({ type: "*/*" })),
  Fastify: inFastify(true),
}

describe.each(Object.entries({ ...unparsed, ...parsed }))("a webhook in %s", (_, mount) => {
  it("answers 200 only once the update is in the inbox", async () => {
    const { url, intake, origin } = await mounted(mount)
    intake.storage.closeUnsafe()
    let answered = false
    const answer = post(url).finally(() => (answered = true))
    await expect.poll(() => intake.offered).toEqual([{ update, options: undefined }])
    expect(await (await fetch(`${origin}/about`)).text()).toBe(mount ? "mine" : "Not found.\n")
    expect(answered).toBe(false)
    intake.storage.openUnsafe()
    expect([(await answer).status, await (await answer).text(), intake.accepted]).toEqual([200, "", [update]])
  })

  it("refuses a wrong secret, junk, other methods and large bodies", async () => {
    const { url, intake } = await mounted(mount, { maxBodyBytes: 200 })
    const withSecret = (value: string) => ({ headers: { ...headers, "x-telegram-bot-api-secret-token": value } })
    const requests: RequestInit[] = [
      { headers: { "content-type": "application/json" } },
      withSecret("s3creT"),
      withSecret("s3creé"),
      { body: "[1]" },
      { body: '{"update_id":"1"}' },
      { method: "GET", body: null },
      { body: JSON.stringify({ ...update, padding: "x".repeat(200) }) },
    ]
    const statuses = []
    for (const init of requests) statuses.push((await post(url, init)).status)
    expect(statuses).toEqual([401, 401, 401, 400, 400, 405, 413])
    expect([intake.offered, intake.rejected]).toEqual([[], [[1], { update_id: "1" }]])
  })

  it("answers 503 while the inbox is full", async () => {
    const { url, intake } = await mounted(mount)
    intake.full = true
    const { status, headers } = await post(url)
    expect([status, headers.get("retry-after"), intake.offered]).toEqual([503, "1", []])
    intake.full = false
    expect((await post(url)).status).toBe(200)
  })
})

describe.each(Object.entries(unparsed))("reading a body in %s", (_, mount) => {
  const close = "connection: close\r\n"

  it("refuses one that is not JSON", async () => {
    const { url } = await mounted(mount)
    for (const body of ["{", "", "null"]) expect((await post(url, { body })).status).toBe(400)
  })

  it("joins characters that are cut between chunks", async () => {
    const { url, intake } = await mounted(mount)
    const body = ReadableStream.from(Array.from(Buffer.from(JSON.stringify(update)), (byte) => Uint8Array.of(byte)))
    expect([(await post(url, { body, duplex: "half" })).status, intake.accepted]).toEqual([200, [update]])
  })

  it("refuses a large one without waiting for its end", async () => {
    const { port } = await mounted(mount, { maxBodyBytes: 10 })
    expect(await sendPartly(port, `${head}${close}content-length: 999999999\r\n\r\n`)).toMatch(/^HTTP\/1.1 413/)
    const chunked = `${head}${close}transfer-encoding: chunked\r\n\r\n10\r\n${"x".repeat(16)}\r\n`
    expect(await sendPartly(port, chunked)).toMatch(/^HTTP\/1.1 413/)
  })

  it("times out a slow client", async () => {
    const { port, hurry } = await mounted(mount)
    expect(await hurry(sendPartly(port, `${head}${close}content-length: 50\r\n\r\n{`))).toMatch(/408[^]*took too long/)
  })
})

describe("a mounted webhook", () => {
  it("says so when the body was read and not passed on", async () => {
    const response = await post((await mounted(inFastify(false))).url)
    expect([response.status, await response.text()]).toEqual([500, expect.stringContaining("Pass it on")])
  })

  it("takes a malformed update, so that Telegram does not hold up its chat", async () => {
    const { url, intake } = await mounted(inHono)
    expect((await post(url, { body: '{"update_id":2,"message":{}}' })).status).toBe(200)
    expect(intake.accepted).toEqual([{ update_id: 2, message: {} }])
  })
})
