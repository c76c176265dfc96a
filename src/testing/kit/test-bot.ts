import type { User, UserFromGetMe } from "@grammyjs/types"
import * as Duration from "effect/Duration"
import { millisOf } from "../../base/option-checks.ts"
import type { Bot, ValuesFor } from "../../bot/bot.ts"
import type {
  AnyTrees,
  Complete,
  ErrorsIn,
  OptionsFor,
  Rooted,
  RunOptions,
  ServicesIn,
  Trees,
} from "../../bot/options.ts"
import type { AnyOptions } from "../../bot/settings.ts"
import type { SuccessOf } from "../../tree/results.ts"
import type { Subtree } from "../../tree/tree.ts"
import type { Values } from "../../tree/values.ts"
import type { SimulatedChat } from "../simulator/chat.ts"
import type { CallFilter, Fault, RecordedCall } from "../simulator/gateway.ts"
import type { ChatOptions, Simulator } from "../simulator/simulator.ts"
import type { KitOptions } from "./options.ts"
import type { Outcome } from "./outcome.ts"
import { TestSession } from "./session.ts"
import { makeTestUser, type TestUser } from "./test-user.ts"

/** The options of `run`, of which those that say how to reach Telegram are ignored, and the kit's own. */
export interface TestOptions<E = never, S = never, P = {}> extends RunOptions<E, S, P>, KitOptions {}

/**
 * Starts a bot against a simulated Telegram, on a virtual clock. Nothing in it keeps the process alive.
 *
 * @example
 * ```ts
 * import { testBot } from "teletree/testing"
 *
 * const bot = await testBot(on("message").endpoint(({ reply }) => reply("Hello.")))
 * const { replies } = await bot.user("Ann").send("Hi") // ["Hello."]
 * ```
 */
export function testBot<const T extends AnyTrees>(trees: Complete<T> & Rooted<T>): Promise<TestBot>
export function testBot<const T extends AnyTrees, S = never, P = {}, A = never>(
  trees: T & Rooted<T>,
  options: OptionsFor<ErrorsIn<T>, ServicesIn<T>, S, P, A> & KitOptions,
): Promise<TestBot>
export function testBot(trees: Trees, options?: Parameters<typeof TestBot.open>[1]): Promise<TestBot> {
  return TestBot.open(trees, options ?? {})
}

/** A bot under test. Whatever returns a promise waits for the bot, and rejects if a handler failed meanwhile. */
export class TestBot {
  readonly simulator: Simulator
  readonly me: UserFromGetMe
  /** Every Bot API call so far. */
  readonly calls: ReadonlyArray<RecordedCall>
  /** Every error so far, as the error handlers got it. */
  readonly errors: ReadonlyArray<unknown>
  readonly logs: ReadonlyArray<string>
  readonly #session: TestSession
  #trees: Trees

  private constructor(trees: Trees, options: AnyOptions & KitOptions) {
    const session = (this.#session = new TestSession(options))
    this.#trees = trees
    this.simulator = session.simulator
    this.me = session.simulator.me
    this.calls = session.simulator.calls
    this.errors = session.errors
    this.logs = session.logs
  }

  /** @internal */
  static async open(trees: Trees, options: AnyOptions & KitOptions): Promise<TestBot> {
    const bot = new TestBot(trees, options)
    await bot.act(() => bot.#session.start(trees))
    return bot
  }

  /** The time on the bot's clock. */
  get now(): Date {
    return new Date(this.#session.clock.currentTimeMillisUnsafe())
  }

  /** A new user, by first name or by profile, in their private chat with the bot. */
  user(profile: string | Partial<User> = {}): TestUser {
    const user = this.simulator.user(typeof profile === "string" ? { first_name: profile } : profile)
    return makeTestUser(this.#session, user)
  }

  /** A new group, forum or channel with the bot in it. */
  chat(
    options: Omit<ChatOptions, "owner" | "members"> & { owner?: TestUser; members?: ReadonlyArray<TestUser> } = {},
  ): SimulatedChat {
    const owner = options.owner && this.simulator.user(options.owner.info)
    const members = options.members?.map(({ info }) => this.simulator.user(info))
    return this.simulator.chat({ ...options, owner, members })
  }

  /** Waits for the bot after anything else that makes updates, such as `() => group.migrate()`. */
  async act(action: () => unknown): Promise<Outcome> {
    return (await this.#session.perform(action)).outcome
  }

  /** Delivers any update, under the next id. */
  push(update: Parameters<Simulator["push"]>[0]): Promise<Outcome> {
    return this.act(() => this.simulator.push(update))
  }

  /** Lets the bot finish whatever was started with `begin`, and its background jobs and streams. */
  settle(): Promise<Outcome> {
    const settling = this.#session.perform(() => this.#session.driver.settleAll(), { wait: false })
    return settling.then(({ outcome }) => outcome)
  }

  /**
   * Waits on the bot's clock, for async code that stands in for something slow. It rejects if `signal` aborts.
   *
   * @example
   * declare const bot: TestBot
   *
   * const model = async (signal: AbortSignal) => bot.sleep("5 seconds", { signal }).then(() => "Hello.")
   */
  sleep(duration: Duration.Input, { signal }: { signal?: AbortSignal | undefined } = {}): Promise<void> {
    return this.#session.driver.sleep(millisOf("duration", duration), signal)
  }

  /**
   * Moves the clock. Jobs, timeouts and deadlines fire in order, each at its own time. With `wait: false` it does not stand
   * still for them, so one that hangs meets its deadline.
   */
  async advance(duration: Duration.Input, { wait = true }: { wait?: boolean } = {}): Promise<Outcome> {
    const millis = Math.ceil(millisOf("duration", duration))
    if (millis === Infinity) throw new RangeError('advance takes a finite duration, such as "30 days".')
    this.#session.note(`(${Duration.format(Duration.millis(millis))} later)`)
    return (await this.#session.perform(() => this.#session.driver.advance(millis, wait), { wait: false })).outcome
  }

  /** Makes the next matching calls fail. The returned function withdraws what is left of the fault. */
  fail(filter: CallFilter, fault: Fault, times = 1): () => void {
    return this.simulator.fail(filter, fault, times)
  }

  /** Reads or changes stored state: runs `fn` with what a node adds, for a user where they are or for ids. */
  use<Adds, X>(
    node: Subtree<ValuesFor<Place>, Adds, unknown, unknown>,
    whom: TestUser | Partial<Place>,
    fn: (values: Values<ValuesFor<Place>, Adds>) => X,
  ): Promise<SuccessOf<X>> {
    const place = "view" in whom ? placeOf(whom) : whom
    return this.run((bot) => bot.use(node, place as Place, fn))
  }

  /** Calls the running bot itself, as in `(bot) => bot.api.getMe()`, moving the clock if the call has to wait. */
  async run<A>(call: (bot: Bot) => PromiseLike<A>): Promise<A> {
    return (await this.#session.perform(() => call(this.#session.bot))).value
  }

  /** Drops everything where it stands, as the death of the process would. Users can still write. */
  crash(): Promise<Outcome> {
    this.#session.note("(the bot crashes)")
    return this.act(() => this.#session.stop(true))
  }

  /** Stops gracefully, and closes the storage and the services. */
  stop(): Promise<Outcome> {
    return this.act(() => this.#session.stop(false))
  }

  /** Starts again on the same storage, after a graceful stop if need be. `wait: false` is as `begin`. */
  async restart({ trees = this.#trees, wait = true }: { trees?: Trees; wait?: boolean } = {}): Promise<Outcome> {
    await this.stop()
    this.#trees = trees
    this.#session.note("(the bot starts again)")
    this.#session.holdsTimers = !wait
    return this.act(() => this.#session.start(trees, !wait)).finally(() => (this.#session.holdsTimers = false))
  }

  /** Everything that has happened in the chats, in order, as text for a snapshot. */
  transcript(): string {
    return this.#session.transcript.map(({ text }) => text).join("\n")
  }
}

interface Place {
  readonly chatId: number
  readonly userId: number
  readonly topicId?: number | undefined
}

function placeOf(user: TestUser): Place {
  const { chat, topicId } = user.view()
  return { chatId: chat.id, userId: user.id, topicId }
}
