import { Agent, type IncomingMessage, request, STATUS_CODES } from "node:http"
import type { Update } from "@grammyjs/types"
import { kindOf } from "../../telegram/kinds.ts"
import { readBody } from "./body.ts"
import type { Method } from "./gateway.ts"
import type { Params } from "./params.ts"
import { Polling } from "./polling.ts"
import type { Queued } from "./queue.ts"
import { badRequest, tooManyRequests } from "./refusal.ts"
import type { World } from "./world.ts"

/** Carries out the call that a webhook put in its response. */
type ReplyHandler = (method: string, body: Awaited<ReturnType<typeof readBody>>) => unknown

/** The methods that choose between polling and a webhook, and a way to stop both. */
export function deliveryMethods(
  world: World,
  onReply: ReplyHandler,
): { methods: Record<string, Method>; stop(): void } {
  const { queue, time } = world
  const polling = new Polling(queue, time)
  let webhook: Webhook | undefined
  let nextSetAt = -Infinity
  const stop = (): void => {
    webhook?.close()
    webhook = undefined
  }
  const remove = (params: Params): void => {
    stop()
    if (params.flag("drop_pending_updates")) queue.removeBelow(Infinity)
  }
  queue.onArrival.add(() => webhook?.pump())
  const methods: Record<string, Method> = {
    getUpdates: (params) =>
      webhook
        ? polling.conflict(
            "can't use getUpdates method while webhook is active; use deleteWebhook to delete the webhook first",
          )
        : polling.getUpdates(params),
    deleteWebhook: remove,
    setWebhook: (params) => {
      if (!params.has("url")) return remove(params)
      if (time.now() < nextSetAt) throw tooManyRequests(1)
      nextSetAt = time.now() + 1000
      const settings = {
        url: params.string("url"),
        secret: params.string("secret_token"),
        connections: params.clamped("max_connections", 40, 1, 100),
      }
      queue.applyAllowedUpdates(params)
      if (JSON.stringify(settings) === JSON.stringify(webhook?.settings) && !params.flag("drop_pending_updates")) return
      polling.evict("terminated by setWebhook request")
      // The old webhook goes first, so a call that is then refused leaves none.
      remove(params)
      check(settings)
      webhook = new Webhook(world, settings, onReply)
      webhook.pump()
    },
    getWebhookInfo: () => ({
      url: webhook?.settings.url ?? "",
      has_custom_certificate: false,
      pending_update_count: Array.from(queue.pending()).length,
      max_connections: webhook?.settings.connections,
      allowed_updates: queue.allowed,
      ...webhook?.lastError,
    }),
  }
  return { methods, stop }
}

interface Settings {
  readonly url: string
  readonly secret: string
  readonly connections: number
}

function check({ url, secret }: Settings): void {
  if (!URL.canParse(url)) throw badRequest("invalid webhook URL specified")
  if (secret.length > 256) throw badRequest("secret token is too long")
  if (!/^[\w-]*$/.test(secret)) throw badRequest("secret token contains unallowed characters")
  const { protocol, hostname } = new URL(url)
  if (protocol !== "http:" || !/^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname)) {
    throw badRequest("bad webhook: the simulator delivers only to http:// URLs on localhost, 127.0.0.0/8 or [::1]")
  }
}

class Webhook {
  readonly settings: Settings
  lastError: { last_error_date: number; last_error_message: string } | undefined
  private readonly world: World
  private readonly onReply: ReplyHandler
  private readonly agent = new Agent({ keepAlive: true })
  /** The queues whose first update is being delivered, each with a way to cancel its timer. */
  private readonly active = new Map<string, () => void>()
  private closed = false

  constructor(world: World, settings: Settings, onReply: ReplyHandler) {
    this.world = world
    this.settings = settings
    this.onReply = onReply
    this.agent.maxSockets = this.agent.maxTotalSockets = settings.connections
  }

  pump(): void {
    for (const entry of this.world.queue.pending()) {
      if (this.closed || this.active.size >= 2 * this.settings.connections) return
      const key = queueOf(entry.update)
      if (!this.active.has(key)) void this.attempt(key, entry, 0)
    }
  }

  close(): void {
    this.closed = true
    for (const cancel of this.active.values()) cancel()
    this.agent.destroy()
  }

  private async attempt(key: string, entry: Queued, failures: number): Promise<void> {
    const { time, queue } = this.world
    const deadline = new AbortController()
    const cancel = time.after(60_000, () => deadline.abort())
    this.active.set(key, cancel)
    const failure = await this.post(entry.update, deadline.signal).catch((error: NodeJS.ErrnoException): Failure => {
      if (deadline.signal.aborted) return { message: "Read timeout expired" }
      return { message: error.code === "ECONNREFUSED" ? "Connection refused" : "Connection reset by peer" }
    })
    cancel()
    if (this.closed) return
    if (failure) {
      this.lastError = { last_error_date: time.seconds(), last_error_message: failure.message }
      const backoff = failures === 0 ? 0 : Math.min(2 ** failures, 60 + this.world.random(61))
      const delay = (failure.retryAfter ?? backoff) * 1000
      if (time.now() + delay <= entry.expires) {
        const retry = (): void => void this.attempt(key, entry, failures + 1)
        if (delay === 0) retry()
        else this.active.set(key, time.after(delay, retry))
        return
      }
    }
    queue.remove(entry.update.update_id)
    this.active.delete(key)
    this.world.changed()
    this.pump()
  }

  private async post(update: Update, signal: AbortSignal): Promise<Failure | undefined> {
    const { url, secret } = this.settings
    const headers = { "content-type": "application/json", ...(secret && { "x-telegram-bot-api-secret-token": secret }) }
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const options = { method: "POST", agent: this.agent, headers, signal }
      request(url, options, resolve).on("error", reject).end(JSON.stringify(update))
    })
    const body = await readBody(response)
    const status = response.statusCode ?? 0
    if (status < 200 || status > 299) {
      const retryAfter = Math.min(Number(/^\d+$/.exec(response.headers["retry-after"] ?? "")?.[0]), 3600) || undefined
      return { message: `Wrong response from the webhook: ${status} ${STATUS_CODES[status]}`, retryAfter }
    }
    const method = body.params.string("method")
    if (!/^(?:get.*|setWebhook|deleteWebhook|close|logOut|)$/i.test(method)) this.onReply(method, body)
    return undefined
  }
}

interface Failure {
  readonly message: string
  readonly retryAfter?: number | undefined
}

const sharedQueues: Array<readonly [RegExp, string]> = [
  [/^(?:edited_)?(?:message|channel_post)$/, "message"],
  [/business_message/, "business"],
  [/^(?:shipping|pre_checkout)_query$/, "payment"],
  [/^poll/, "poll"],
  [/^chat_(?:member|join_request)$/, "member"],
  [/chat_boost$/, "boost"],
]

/** Updates of one queue are delivered one at a time, in order. */
function queueOf(update: Update): string {
  const kind = kindOf(update) ?? "message"
  const name = sharedQueues.find(([kinds]) => kinds.test(kind))?.[1] ?? kind
  const { chat, from, user } = (update[kind] ?? {}) as Partial<Record<string, { readonly id: number }>>
  const subject = update.chat_member?.new_chat_member?.user ?? update.chat_join_request?.from
  return `${name} ${update.poll?.id ?? update.poll_answer?.poll_id ?? (subject ?? chat ?? from ?? user)?.id}`
}
