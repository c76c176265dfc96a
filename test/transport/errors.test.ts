import { expect, it } from "vitest"
import { type RefusalReason, TelegramError } from "teletree"
import { raw, refuse } from "../support/stub-server.ts"
import { failure, world } from "./world.ts"

const catalogue: Array<[RefusalReason, number, ...Array<string>]> = [
  ["NotModified", 400, "message is not modified: specified new message content and reply markup are exactly the same"],
  ["MessageNotFound", 400, "message to edit not found", "message to be replied not found", "MESSAGE_ID_INVALID"],
  ["MessageNotFound", 400, "message identifier is not specified"],
  ["CannotEdit", 400, "message can't be edited", "message media cannot be edited", "Message can’t be edited"],
  ["CannotEdit", 400, "there is no text in the message to edit", "there is no caption in the message to edit"],
  ["CannotDelete", 400, "message can't be deleted", "message can't be deleted for everyone"],
  ["TooManyItems", 400, "too many message identifiers specified", "too many messages to send as an album"],
  ["TooManyItems", 400, "too many inline query results specified"],
  ["EmptyText", 400, "message text is empty", "text must be non-empty"],
  ["TooLong", 400, "message is too long", "message caption is too long", "MEDIA_CAPTION_TOO_LONG", "text is too long"],
  ["CannotParseEntities", 400, `can't parse entities: Unsupported start tag "kicked"`, "unsupported parse_mode"],
  ["InvalidEncoding", 400, "strings must be encoded in UTF-8", "text must be encoded in UTF-8"],
  ["QueryTooOld", 400, "query is too old and response timeout expired or query ID is invalid"],
  ["InvalidKeyboard", 400, "BUTTON_DATA_INVALID", "BUTTON_URL_INVALID", "reply markup is too long"],
  [
    "InvalidKeyboard",
    400,
    "can't parse inline keyboard button: Text buttons are unallowed",
    "inline keyboard expected",
  ],
  ["ChatNotFound", 400, "chat not found", "chat_id is empty"],
  ["UserNotFound", 400, "user not found"],
  ["BusinessConnectionNotFound", 400, "business connection not found"],
  ["TopicNotFound", 400, "message thread not found", "channel direct messages topic must be specified"],
  ["TopicClosed", 400, "TOPIC_CLOSED"],
  ["NotEnoughRights", 400, "not enough rights to send photos to the chat", "need administrator rights in the channel"],
  ["NotEnoughRights", 400, "user is an administrator of the chat", "CHAT_ADMIN_REQUIRED"],
  ["InvalidFile", 400, "wrong file identifier/HTTP URL specified", "failed to get HTTP URL content", "invalid file_id"],
  [
    "InvalidFile",
    400,
    "wrong type of the web page content",
    "there is no photo in the request",
    "IMAGE_PROCESS_FAILED",
  ],
  ["InvalidFile", 400, "wrong file_id or the file is temporarily unavailable"],
  ["InvalidFile", 400, 'failed to send message #2 with the error message "WEBPAGE_MEDIA_EMPTY"'],
  ["TooLarge", 400, "file is too big"],
  ["Blocked", 403, "bot was blocked by the user", "USER_IS_BLOCKED"],
  ["Deactivated", 403, "user is deactivated"],
  ["NotStarted", 403, "bot can't initiate conversation with a user"],
  ["TargetIsBot", 403, "the bot can't send messages to the bot", "bots can't send messages to bots"],
  ["Kicked", 403, "bot was kicked from the supergroup chat", "bot is not a member of the channel chat"],
  ["Kicked", 403, "the group chat was deleted"],
  ["LoggedOut", 400, "Logged out"],
  ["Unauthorized", 401, "Unauthorized"],
  ["Unauthorized", 421, "unallowed token specified"],
  ["MethodNotFound", 404, "method not found"],
  ["Conflict", 409, "terminated by other getUpdates request"],
  ["ServerError", 500, "restart"],
  ["Other", 400, "something nobody has seen"],
]

it.each(catalogue)("gives the reason %s and keeps code %i and the description", async (reason, code, ...texts) => {
  const { api } = await world(({ params }) => refuse(code, params["text"]))
  for (const text of texts) {
    const description = `${code === 403 ? "Forbidden" : "Bad Request"}: ${text}`
    const error = await failure(api.sendMessage({ chat_id: 1, text: description }))
    expect(error).toBeInstanceOf(TelegramError)
    expect(error).toMatchObject({ reason, code, description, method: "sendMessage" })
  }
})

it.each([
  [413, "", "TooLarge", /413 with an empty body/],
  [502, "<html><head><title>502 Bad Gateway</title></head></html>", "OutcomeUnknown", /"502 Bad Gateway"/],
  [200, "", "OutcomeUnknown", /empty body/],
  [200, "null", "OutcomeUnknown", /"null"/],
  [200, '{"ok":true,"resu', "OutcomeUnknown", /may have carried it out/],
  [301, "", "Other", /301/],
])("makes sense of HTTP %i with the body %j", async (status, body, reason, message) => {
  const { api, stub } = await world(() => raw(status, body))
  const error = await failure(api.sendMessage({ chat_id: 1, text: "a" }))
  expect(error).toMatchObject({ reason, message: expect.stringMatching(message) })
  expect(stub.seen).toHaveLength(1)
})
