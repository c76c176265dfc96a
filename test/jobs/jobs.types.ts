import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { type Bot, broadcast, chatData, job, on, type Reply, run, Schema, tree, userData } from "teletree"
import type { ScreenContent, ScreenHandle, Subtree } from "teletree"
import { expectTypeOf } from "vitest"

class Mailer extends Context.Service<Mailer, { readonly send: Effect.Effect<void, "bounced"> }>()("Mailer") {}
const services = Layer.succeed(Mailer, { send: Effect.void })
const Count = chatData("count", Schema.Int, { default: 0 })
const Name = userData("name", Schema.String, { default: "" })

const Mail = job("mail", { payload: Schema.Date, uses: [Count] }, function* ({ payload, reply, chat, from, count }) {
  expectTypeOf(payload).toEqualTypeOf<Date>()
  expectTypeOf(reply).toEqualTypeOf<Reply>()
  expectTypeOf(chat.id).toEqualTypeOf<number>()
  expectTypeOf(from).toEqualTypeOf<undefined>()
  expectTypeOf(yield* count.get()).toEqualTypeOf<number>()
  yield* (yield* Mailer).send
})

const Report = job("report", { scope: "bot", schedule: { daily: "09:00" } }, ({ reply, payload }) => {
  expectTypeOf(reply).toEqualTypeOf<undefined>()
  expectTypeOf(payload).toEqualTypeOf<undefined>()
})

const Greet = job("greet", { scope: "user", uses: [Name, Mail] }, ({ from, mail }) => {
  expectTypeOf(from.id).toEqualTypeOf<number>()
  return mail.schedule({ after: 1, payload: new Date() })
})

declare const Doubled: Subtree<{ count: unknown }, { doubled: number }>
job("a", { uses: [Count, Doubled] }, ({ doubled }) => expectTypeOf(doubled).toEqualTypeOf<number>())
// @ts-expect-error A node gets only what those before it add.
job("a", { uses: [Doubled, Count] }, () => {})
// @ts-expect-error Nothing adds `count`.
job("a", { uses: [Mail, Doubled] }, () => {})
// @ts-expect-error A later node cannot have a user either.
job("a", { uses: [Count, Name] }, () => {})

declare const screen: ScreenHandle
declare const source: AsyncIterable<string>
void screen.stream(source, { background: true, uses: [Count, Doubled], onDone: ({ doubled }) => doubled.toFixed() })
// @ts-expect-error The same holds for what follows a stream.
void screen.stream(source, { background: true, uses: [Name, Doubled] })

// @ts-expect-error A chat's job has no user.
job("a", { uses: [Name] }, () => {})
// @ts-expect-error The bot's job has no chat.
job("a", { scope: "bot", uses: [Count] }, () => {})
// @ts-expect-error An inline query has no chat.
on("inline_query").chain(Mail)

// @ts-expect-error The job's handler needs Mailer.
void run(on("message").chain(Mail))
// @ts-expect-error So does that of a job which it uses.
void run(on("message").chain(Greet))
void run(tree().chain(Report))
void run(on("message").chain(Mail), {
  services,
  onError: ({ error }) => void expectTypeOf<"bounced">().toExtend<typeof error>(),
})

declare const bot: Bot
void bot.use(Report, ({ report }) => report.schedule({ after: "1 hour" }))
void bot.use(Mail, { chatId: 1 }, ({ mail }) => {
  // @ts-expect-error The payload is missing.
  void mail.schedule({ after: "1 hour" })
  // @ts-expect-error It is not a date.
  void mail.schedule({ after: "1 hour", payload: "now" })
  // @ts-expect-error A monthly job needs its time.
  void mail.schedule({ monthly: 1, payload: new Date() })
})

const News = broadcast("news", { onDone: () => Mailer.use((mailer) => mailer.send) })
// @ts-expect-error onDone needs Mailer.
void run(tree().chain(News))
void run(tree().chain(News), { services })
declare const advert: ScreenContent
void bot.use(News, ({ news }) => news.send(advert))
// @ts-expect-error A message has no such field.
void bot.use(News, ({ news }) => news.send({ txt: "Hello" }))
