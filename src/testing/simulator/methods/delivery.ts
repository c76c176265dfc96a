import { Described, type Method } from "../gateway.ts"
import type { Params } from "../params.ts"
import { Polling } from "../polling.ts"
import { badRequest, tooManyRequests } from "../refusal.ts"
import { type ReplyHandler, type Settings, Webhook } from "../webhook.ts"
import type { World } from "../world.ts"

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
  const remove = (params: Params): Described => {
    const outcome = new Described(webhook ? "Webhook was deleted" : "Webhook is already deleted")
    stop()
    if (params.flag("drop_pending_updates")) queue.removeBelow(Infinity)
    return outcome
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
      const same = JSON.stringify(settings) === JSON.stringify(webhook?.settings)
      if (same && !params.flag("drop_pending_updates")) return new Described("Webhook is already set")
      polling.evict("terminated by setWebhook request")
      // The old webhook goes first, so a call that is then refused leaves none.
      remove(params)
      check(settings)
      webhook = new Webhook(world, settings, onReply, stop)
      webhook.pump()
      return new Described("Webhook was set")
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

function check({ url, secret }: Settings): void {
  if (!URL.canParse(url)) throw badRequest("invalid webhook URL specified")
  if (secret.length > 256) throw badRequest("secret token is too long")
  if (!/^[\w-]*$/.test(secret)) throw badRequest("secret token contains unallowed characters")
  const { protocol, hostname } = new URL(url)
  if (protocol !== "http:" || !/^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname)) {
    throw badRequest("bad webhook: the simulator delivers only to http:// URLs on localhost, 127.0.0.0/8 or [::1]")
  }
}
