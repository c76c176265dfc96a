import { broadcast, button, keyboard, on, sentBy } from "teletree"
import { Teas } from "./teas.ts"

// ADMINS holds the ids or usernames of those who may broadcast. In the playground, `npm start` names Ann.
const admins = (process.env.ADMINS ?? "").split(",").filter((admin) => admin.trim() !== "")

const News = broadcast("news", {
  onDone: ({ report, reply }) => reply?.(`Broadcast ${report.status}: ${report.sent} sent, ${report.blocked} blocked.`),
})

const advert = {
  text: "Fresh tea has come in.",
  reply_markup: keyboard.inline([button.callback("See the teas", Teas.List({ page: 1 }))]),
}

export const announce = on("message")
  .branch((t) =>
    t
      .chain(sentBy(...admins))
      .chain(News)
      .endpoint(({ news }) => news.send(advert, { dismiss: true })),
  )
  .endpoint(({ reply }) => reply("Only those who are named in ADMINS may broadcast."))
