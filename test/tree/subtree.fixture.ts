import * as Context from "effect/Context"
import * as Layer from "effect/Layer"
import { type Message, tree } from "teletree"

export class Users extends Context.Service<Users, { name: string }>()("Users") {
  static layer = Layer.succeed(Users, { name: "Ada" })
}

export class Mailer extends Context.Service<Mailer, { host: string }>()("Mailer") {}

export const needsText = tree<{ text: string }>().endpoint(({ text }) => text.length)

export const needsMessage = tree<{ message: Message }>().endpoint(({ message, reply }) => reply(String(message.date)))

export const needsUsers = tree().endpoint(function* () {
  yield* Users
})
