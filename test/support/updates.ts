let lastId = 0

export const person = (id: number) => ({ id, is_bot: false, first_name: `User ${id}` })

export const chatWithId = (id: number) =>
  id > 0
    ? { id, type: "private", first_name: `User ${id}` }
    : { id, type: id > -1e12 ? "group" : "supergroup", title: "Club" }

/** A text message update. In a group it is from user 1, unless `fields` says otherwise. */
export function textUpdate(chatId: number, text: string | undefined, fields: object = {}): any {
  const from = person(chatId > 0 ? chatId : 1)
  return {
    update_id: ++lastId,
    message: { message_id: lastId, date: 1, chat: chatWithId(chatId), from, text, ...fields },
  }
}

export function otherUpdate(kind: string, payload: object): any {
  return { update_id: ++lastId, [kind]: payload }
}

export function pressUpdate(chatId: number, data: string, messageId = 1): any {
  const message = { message_id: messageId, date: 1, chat: chatWithId(chatId) }
  return otherUpdate("callback_query", {
    id: `q${lastId}`,
    from: person(Math.abs(chatId)),
    chat_instance: "1",
    message,
    data,
  })
}
