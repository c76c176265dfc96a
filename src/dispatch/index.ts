export { type BotError, DeadlineExceeded, UnreadableData } from "./errors.ts"
export type { Reply, ReplyOptions } from "./reply.ts"
export type { BotValues, ErrorValues, OnErrorValues, UpdateValues } from "./values.ts"
