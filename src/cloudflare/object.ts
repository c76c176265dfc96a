import { errorMessage } from "../base/error-message.ts"
import { linesOf } from "../bot/arguments.ts"
import type { Bot } from "../bot/bot.ts"
import type {
  AnyTrees,
  Complete,
  DependenciesIn,
  ErrorsIn,
  OptionsFor,
  Rooted,
  ServicesIn,
  Trees,
} from "../bot/options.ts"
import { answers, responseOf, textAnswer } from "../transport/webhook/answers.ts"
import { type Awake, HostedBot } from "./hosted-bot.ts"
import type { GivenOptions } from "./options.ts"
import type { ObjectState } from "./platform.ts"

/** A Durable Object that runs a bot. `S` is the services that the bot has. */
export interface BotObject<S = unknown> {
  /** Takes updates at any `POST`, and answers `GET /register` and `GET /healthz`. */
  fetch(request: Request): Promise<Response>
  /** The bot uses the object's alarm, so a subclass must leave it alone. */
  alarm(): Promise<void>
  /**
   * Runs `fn` with the bot, for a subclass with routes of its own. The object stays awake until `fn` has ended.
   *
   * @example
   * ```ts
   * import { botObject } from "teletree/cloudflare"
   *
   * export class BotObject extends botObject(on("message").endpoint(({ reply }) => reply("Hello."))) {
   *   failures() {
   *     return this.withBot((bot) => bot.failed.list())
   *   }
   * }
   * ```
   */
  withBot<A>(fn: (bot: Bot<S>) => A | PromiseLike<A>): Promise<A>
}

/**
 * Makes the class of a Durable Object that runs a bot and keeps its state. Settings such as `BOT_TOKEN` come from the
 * Worker's bindings. The options are those of `run`, or a function that makes them from the bindings.
 *
 * @example
 * import { botObject, botWorker } from "teletree/cloudflare"
 *
 * export const BotObject = botObject(on("message").endpoint(({ reply }) => reply("Hello.")))
 * export default botWorker()
 */
export function botObject<const T extends AnyTrees>(
  trees: Complete<T> & Rooted<T>,
): new (state: ObjectState, env: object) => BotObject<never>
export function botObject<
  const T extends AnyTrees,
  Env extends object = Record<string, unknown>,
  S = never,
  P = {},
  A = never,
>(
  trees: T & Rooted<T>,
  options:
    | OptionsFor<ErrorsIn<T>, ServicesIn<T>, S, P, A>
    | ((
        env: Env,
      ) => OptionsFor<ErrorsIn<T>, ServicesIn<T>, S, P, A> | Promise<OptionsFor<ErrorsIn<T>, ServicesIn<T>, S, P, A>>),
): new (state: ObjectState, env: Env) => BotObject<S | ServicesIn<T> | DependenciesIn<P>>
export function botObject(
  trees: Trees,
  options: GivenOptions = {},
): new (state: ObjectState, env: object) => BotObject {
  // What is no tree fails the deploy, and not the first update.
  linesOf(trees)
  return class {
    readonly #hosted: HostedBot

    constructor(state: ObjectState, env: object) {
      this.#hosted = new HostedBot(trees, options, state, env)
    }

    async fetch(request: Request): Promise<Response> {
      try {
        return await this.#hosted.use((awake) => route(request, awake))
      } catch (error) {
        console.error(errorMessage(error))
        // Anyone may be asking, so the cause goes to the log alone.
        return responseOf(textAnswer(503, "The bot cannot start. The Worker's log says why."))
      }
    }

    alarm(): Promise<void> {
      return this.#hosted.onAlarm().catch((error: unknown) => console.error(errorMessage(error)))
    }

    withBot<A>(fn: (bot: Bot) => A | PromiseLike<A>): Promise<A> {
      return this.#hosted.use(({ bot }) => fn(bot))
    }
  }
}

async function route(request: Request, { bot, registration }: Awake): Promise<Response> {
  if (request.method !== "GET") return bot.webhook.fetch(request)
  switch (new URL(request.url).pathname) {
    case "/healthz": {
      const trouble = bot.trouble()
      return responseOf(textAnswer(trouble === undefined ? 200 : 503, trouble ?? "ok"))
    }
    case "/register":
      return registration.renew().then(
        () => responseOf(textAnswer(200, "The webhook is registered.")),
        (error: unknown) => responseOf(textAnswer(500, errorMessage(error))),
      )
    default:
      return responseOf(answers.wrongMethod)
  }
}
