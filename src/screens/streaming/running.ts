import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import { attached } from "../../base/attached.ts"
import { hashOf } from "../../base/hash.ts"
import type { BotContext, HandlerContext, TaskContext } from "../../dispatch/feature.ts"
import { hereOf, inlineIdOf, topicOf } from "../active-screen.ts"
import type { StreamSettings } from "./options.ts"

/** Why a stream was cancelled. */
export type CancelReason = "stopped" | "replaced" | "shutdown"

/** The one stream that may run in a chat, or for one member of a group. It is known until its `onDone` has committed. */
export class RunningStream {
  /** Names its draft and its Stop button. */
  readonly id: number
  readonly userId: number | undefined
  readonly incoming: StreamSettings["incoming"]
  /** The tasks that its `onDone` waits for, or runs in. They cannot wait for it in turn. */
  readonly tasks: Array<TaskContext>
  /** Opens when it has made its last call. */
  readonly shown: Latch.Latch = Latch.makeUnsafe()
  /** Opens when its `onDone` has committed too. */
  readonly over: Latch.Latch = Latch.makeUnsafe()
  readonly #cancelled = Deferred.makeUnsafe<CancelReason>()
  readonly #streams: Streams
  readonly #key: string

  constructor(ctx: HandlerContext, incoming: StreamSettings["incoming"]) {
    const streams = (this.#streams = streamsOf(ctx.bot))
    this.#key = keyOf(ctx)
    let id = hashOf(`${this.#key} ${ctx.values.update?.update_id} ${ctx.now()}`) >>> 2 || 1
    while (streams.byId.has(id)) id++
    this.id = id
    // Whoever writes in a chat's name presses buttons under their own id, which is not known.
    this.userId = ctx.senderId === ctx.values.from?.id ? ctx.senderId : undefined
    this.incoming = incoming
    this.tasks = [ctx.task]
    streams.byKey.set(this.#key, this)
    streams.byId.set(id, this)
  }

  get cancelled(): Effect.Effect<CancelReason> {
    return Deferred.await(this.#cancelled)
  }

  /** The first reason counts. */
  cancel(reason: CancelReason): void {
    Deferred.doneUnsafe(this.#cancelled, Effect.succeed(reason))
  }

  end(): void {
    if (this.#streams.byKey.get(this.#key) === this) this.#streams.byKey.delete(this.#key)
    this.#streams.byId.delete(this.id)
    this.shown.openUnsafe()
    this.over.openUnsafe()
  }

  /** Waits for its last call and, where that cannot wait for ever, for the commit of its `onDone`. */
  awaitFrom(ctx: HandlerContext): Effect.Effect<void> {
    if (this.tasks.includes(ctx.task)) return this.shown.await
    // What the handler has read may be what `onDone` has just changed.
    return Effect.map(this.over.await, () => ctx.tx.forgetReads())
  }
}

/** The stream of the handler's chat. */
export function streamIn(ctx: HandlerContext): RunningStream | undefined {
  const { byKey } = streamsOf(ctx.bot)
  return byKey.size === 0 ? undefined : byKey.get(keyOf(ctx))
}

export function streamWithId(bot: BotContext, id: number): RunningStream | undefined {
  return streamsOf(bot).byId.get(id)
}

export function isStreaming(ctx: HandlerContext): boolean {
  return streamIn(ctx)?.shown.isOpen() === false
}

/** Cancels the stream that runs in the handler's chat, and waits for its end. True if there was one. */
export function cancelStream(ctx: HandlerContext, reason: CancelReason = "replaced"): Effect.Effect<boolean> {
  return Effect.suspend(() => {
    const found = streamIn(ctx)
    if (found === undefined) return Effect.succeed(false)
    const wasRunning = !found.shown.isOpen()
    found.cancel(reason)
    return Effect.as(found.awaitFrom(ctx), wasRunning)
  })
}

/** Registers a new stream. One that runs in its chat is cancelled first. */
export function beginStream(ctx: HandlerContext, incoming: StreamSettings["incoming"]): Effect.Effect<RunningStream> {
  return Effect.flatMap(cancelStream(ctx), () =>
    isStreaming(ctx) ? beginStream(ctx, incoming) : Effect.succeed(new RunningStream(ctx, incoming)),
  )
}

/** Runs a stream and its `onDone` in the background. No update waits for it, but a graceful stop does. */
export function detach(bot: BotContext, stream: RunningStream, effect: Effect.Effect<unknown>): void {
  const { detached, stopping } = streamsOf(bot)
  detached.add(stream)
  // An update that was queued behind another stream may start this one during the stop.
  if (stopping.isOpen()) stream.cancel("shutdown")
  const end = Effect.sync(() => {
    detached.delete(stream)
    stream.end()
  })
  bot.fork(Effect.ensuring(Effect.asVoid(effect), end))
}

export function countBackgroundStreams(bot: BotContext): number {
  return streamsOf(bot).detached.size
}

/** Has each background stream deliver the text that it has, and waits until its `onDone` has run. */
export function stopStreams(bot: BotContext): Effect.Effect<void> {
  return Effect.suspend(() => {
    const { detached, stopping, lastMoment } = streamsOf(bot)
    const streams = [...detached]
    const { stopTimeout } = bot.settings
    const nearEnd = Math.max(stopTimeout - commitMillis, stopTimeout / 2)
    if (stopping.openUnsafe()) bot.fork(Effect.delay(Effect.asVoid(lastMoment.open), nearEnd))
    for (const stream of streams) stream.cancel("shutdown")
    return Effect.forEach(streams, ({ over }) => over.await, { discard: true })
  })
}

/**
 * Ends once a stop can no longer wait for Telegram, because that is failing or the time is nearly up. Without a durable
 * storage to keep a text in, it never ends.
 */
export function stopGivesUp(bot: BotContext): Effect.Effect<void> {
  const { outage } = bot.client
  if (outage === undefined || !bot.store.durable) return Effect.never
  const { stopping, lastMoment } = streamsOf(bot)
  const failing = Effect.gen(function* () {
    yield* stopping.await
    // Left to itself, the client would notice a silent server only when the stop has run out of time.
    while (outage.trouble === undefined) yield* Effect.delay(outage.confirm(), 1000)
  })
  return Effect.raceFirst(failing, lastMoment.await)
}

/** How long before a stop's end the streams give up, so that what they keep can be committed. */
const commitMillis = 1000

interface Streams {
  readonly byKey: Map<string, RunningStream>
  readonly byId: Map<number, RunningStream>
  readonly detached: Set<RunningStream>
  readonly stopping: Latch.Latch
  readonly lastMoment: Latch.Latch
}

const streamsOf = attached<BotContext, Streams>(() => ({
  byKey: new Map(),
  byId: new Map(),
  detached: new Set(),
  stopping: Latch.makeUnsafe(),
  lastMoment: Latch.makeUnsafe(),
}))

/** In a group each member has a stream of their own, which the others' navigation leaves alone. */
function keyOf(ctx: HandlerContext): string {
  const { update } = ctx.values
  if (update?.guest_message !== undefined) return `guest/${update.guest_message.chat.id}/${ctx.senderId}`
  const inlineId = inlineIdOf(ctx)
  if (inlineId !== undefined) return inlineId
  const here = hereOf(ctx)
  return `${ctx.ownerOf(here.chat_id)}${topicOf(here)}/${here.chat_id < 0 ? ctx.senderId : ""}`
}
