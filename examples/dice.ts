import { repl } from "teletree"

await repl(({ api, message }) => api.sendDice({ chat_id: message.chat.id }))
