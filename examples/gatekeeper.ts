// Guards a group: a newcomer must press a button within a minute, and administrators reply with /warn or /mute 10m.
import { button, callbacks, chatData, commandEnum, has, isAdmin, job, keyboard, on, run, tree } from "teletree"
import { z } from "zod"

const Captcha = callbacks("captcha", { Human: { userId: z.int() } })
const Warnings = chatData("warnings", z.record(z.string(), z.int()), { default: {} })
const Command = commandEnum({
  Warn: "warn the sender of the message that you reply to",
  Mute: { description: "mute them", args: { time: z.string().regex(/^\d{1,3}[mhd]$/, "Write 10m, 2h or 1d.") } },
})
const seconds: Record<string, number> = { m: 60, h: 3600, d: 86_400 }

// A ban that is lifted at once removes them, and lets them try again.
const Kick = job("kick", { payload: z.int() }, async ({ api, chat, payload: user_id }) => {
  await api.banChatMember({ chat_id: chat.id, user_id })
  await api.unbanChatMember({ chat_id: chat.id, user_id })
})

const joins = on("message")
  .chain(has("new_chat_members"))
  .chain(Kick)
  .endpoint(async ({ api, chat, new_chat_members, kick, reply }) => {
    for (const { id, first_name } of new_chat_members.filter((user) => !user.is_bot)) {
      await api.restrictChatMember({ chat_id: chat.id, user_id: id, permissions: {} })
      await kick.schedule({ key: `${id}`, after: "1 minute", payload: id })
      const reply_markup = keyboard.inline([[button.callback("I am human", Captcha.Human({ userId: id }))]])
      await reply(`${first_name}, press the button within a minute.`, { reply_markup })
    }
  })

const presses = on("callback_query")
  .chain(Captcha)
  .chain(Kick)
  .cases(Captcha, {
    Human: async ({ api, here: { chat_id }, from, callback, kick, answer, edit }) => {
      if (callback.userId !== from.id || !(await kick.cancel(`${from.id}`))) return answer("This is not for you.")
      const { permissions = {} } = await api.getChat({ chat_id })
      await api.restrictChatMember({ chat_id, user_id: from.id, permissions })
      await edit(`Welcome, ${from.first_name}.`)
    },
  })

const moderation = on("message")
  .chain(has("reply_to_message"))
  .filter(({ reply_to_message }) => !reply_to_message.forum_topic_created) // in a topic, all messages reply to that
  .chain(Command.parse)
  .chain(isAdmin())
  .chain(Warnings)
  .filterMap(({ reply_to_message: { from, sender_chat } }) => from && !sender_chat && { target: from })
  .cases(Command, {
    Warn: async ({ target: { id, first_name }, warnings, reply }) => {
      const all = await warnings.update((before) => ({ ...before, [id]: (before[id] ?? 0) + 1 }))
      await reply(`Warning ${all[id]} for ${first_name}.`)
    },
    Mute: async ({ api, chat, message, target, command: { time }, reply }) => {
      const until_date = message.date + Math.min(Math.max(parseInt(time) * seconds[time.at(-1)!]!, 60), 365 * 86_400)
      await api.restrictChatMember({ chat_id: chat.id, user_id: target.id, permissions: {}, until_date })
      await reply(`${target.first_name} is muted for ${time}.`)
    },
  })

await run(tree().branch(joins).branch(presses).branch(moderation))
