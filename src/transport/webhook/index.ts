export type { WebhookOptions, WebhookReceiver } from "./options.ts"
