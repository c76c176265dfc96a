import { testBot } from "teletree/testing"
import { expect, it } from "vitest"
import { loadExample } from "../support/examples.ts"

async function guarded() {
  const bot = await testBot((await loadExample("gatekeeper")).handler)
  const owner = bot.user("Olga")
  const group = bot.chat({ owner })
  await bot.act(() => group.setRole(bot.me, "administrator"))
  const statusOf = async ({ id }: { id: number }) =>
    (await bot.run(({ api }) => api.getChatMember({ chat_id: group.id, user_id: id }))).status
  return { bot, statusOf, olga: owner.in(group), ann: bot.user("Ann").in(group), bob: bot.user("Bob").in(group) }
}

it("lets in who presses their own button, and removes who does not", async () => {
  const { bot, statusOf, olga, ann, bob } = await guarded()
  await ann.join()
  expect(await statusOf(ann)).toBe("restricted")
  expect((await olga.press("I am human")).toast).toBe("This is not for you.")
  await ann.press("I am human")
  await bob.join()
  await bot.restart()
  await bot.advance("1 minute")
  expect((await ann.send("hi")).updates).toHaveLength(1)
  expect(await statusOf(bob)).toBe("left")
})

it("does not take a forum topic's opening for a reply", async () => {
  const bot = await testBot((await loadExample("gatekeeper")).handler)
  const owner = bot.user("Olga")
  const forum = bot.chat({ owner, type: "forum", bot: "administrator" })
  const { message_thread_id: topic } = await bot.run(({ api }) =>
    api.createForumTopic({ chat_id: forum.id, name: "News" }),
  )
  const { updates, replies } = await owner.in(forum).inTopic(topic).send("/warn")
  expect([updates[0]!.message!.reply_to_message?.forum_topic_created?.name, replies]).toEqual(["News", []])
})

it("warns and mutes for administrators only", async () => {
  const { bot, statusOf, olga, ann } = await guarded()
  await ann.join()
  await ann.press("I am human")
  const replyTo = (await ann.send("spam")).updates[0]!.message!.message_id
  expect((await ann.send("/warn", { replyTo })).replies).toEqual([])
  await olga.send("/warn", { replyTo })
  expect((await olga.send("/warn", { replyTo })).replies).toEqual(["Warning 2 for Ann."])
  expect((await olga.send("/mute soon", { replyTo })).replies.join()).toContain("10m")
  const { calls } = await olga.send("/mute 10m", { replyTo })
  expect(calls).toContainEqual(
    expect.objectContaining({ params: expect.objectContaining({ until_date: bot.now.getTime() / 1000 + 600 }) }),
  )
  expect(await statusOf(ann)).toBe("restricted")
})
