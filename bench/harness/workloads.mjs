// A workload is a pure function from an update's index to its chat, its text and the one right reply.

export const me = { id: 123456, is_bot: true, first_name: "Bench", username: "bench_bot" }

const firstChat = 100_000_000

export const workloads = {
  /** One update in five is a command; the rest are texts to echo. */
  echo: (chats) => (index) => echo(index, index % chats, Math.floor(index / chats)),

  /** As `echo`, but all the chats are replaced after five messages each, so that anything kept for a chat adds up. */
  passersBy: (chats) => (index) => {
    const round = Math.floor(index / chats)
    return echo(index, Math.floor(round / 5) * chats + (index % chats), round)
  },

  /** Four steps, of which the last is answered from what the others stored. */
  signup: (chats) => (index) => {
    const chat = firstChat + (index % chats)
    const name = (at) => `Person ${at}`
    const age = (at) => String(18 + pick(at, 60))
    const place = `Town ${index}`
    switch (Math.floor(index / chats) % 4) {
      case 0:
        return { chat, text: "Hello", reply: "Name?" }
      case 1:
        return { chat, text: name(index), reply: "Age?" }
      case 2:
        return { chat, text: age(index), reply: "Place?" }
      default:
        return { chat, text: place, reply: `${name(index - 2 * chats)}, ${age(index - chats)}, ${place}` }
    }
  },

  commands: (chats, size) => (index) => command(firstChat + (index % chats), pick(index, size)),

  /** Each text names the next state, and is answered with the present one. */
  states: (chats, size) => (index) => ({
    chat: firstChat + (index % chats),
    text: `S${pick(index, size)}`,
    reply: `S${index < chats ? 0 : pick(index - chats, size)}`,
  }),
}

/** An update's id is its index plus one. */
export function updateJson(index, { chat, text }) {
  const from = `{"id":${chat},"is_bot":false,"first_name":"Ada","username":"user${chat}","language_code":"en"}`
  const entities = text[0] === "/" ? `,"entities":[{"offset":0,"length":${text.length},"type":"bot_command"}]` : ""
  return `{"update_id":${index + 1},"message":${messageJson(index + 1, from, chat, text, entities)}}`
}

export function messageJson(id, from, chat, text, more = "") {
  const where = `{"id":${chat},"first_name":"Ada","username":"user${chat}","type":"private"}`
  const date = Math.floor(Date.now() / 1000)
  return `{"message_id":${id},"from":${from},"chat":${where},"date":${date},"text":${JSON.stringify(text)}${more}}`
}

function echo(index, seat, round) {
  if ((seat + round) % 5 === 0) return command(firstChat + seat, pick(index, 20))
  const text = `This is message number ${index}.`
  return { chat: firstChat + seat, text, reply: text }
}

function command(chat, n) {
  return { chat, text: `/c${n}`, reply: `c${n}` }
}

/** Spreads indexes evenly over `size` choices, with no short period. */
function pick(index, size) {
  return Math.floor(((index * 0.6180339887498949) % 1) * size)
}
