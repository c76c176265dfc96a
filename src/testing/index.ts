export { type ConformanceCheck, storageConformance } from "./conformance.ts"
export { type TestBot, testBot, type TestOptions } from "./kit/test-bot.ts"
export type { Outcome, TestUser, UserActions } from "./kit/test-user.ts"
export * from "./simulator/index.ts"
