/** The replies that a bot owes, by chat, so that it cannot gain by dropping, repeating or mixing up work. */
export class Ledger {
  answered = 0
  /** Replies that overtook an earlier one in their chat. */
  outOfOrder = 0
  #owed = new Map()

  expect(step) {
    const owed = this.#owed.get(step.chat)
    if (owed === undefined) this.#owed.set(step.chat, [step])
    else owed.push(step)
  }

  /** Gives the step that a reply answers. Throws if there is none. */
  settle(chat, text) {
    const owed = this.#owed.get(chat) ?? []
    const at = owed.findIndex((step) => step.reply === text)
    if (at < 0) {
      const next = owed.length === 0 ? "nothing" : JSON.stringify(owed[0].reply)
      throw new Error(`Chat ${chat} got ${JSON.stringify(text)}, and was owed ${next}.`)
    }
    if (at > 0) this.outOfOrder++
    if (owed.length === 1) this.#owed.delete(chat)
    this.answered++
    return owed.splice(at, 1)[0]
  }
}
