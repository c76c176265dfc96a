import { repl } from "teletree"

await repl(({ api, message, reply }) => {
  ;[404].forEach(async (chat_id) => await api.sendDice({ chat_id }))
  return reply(message.text ?? "")
})
