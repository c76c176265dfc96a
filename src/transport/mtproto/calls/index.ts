import { answering } from "./answer.ts"
import { editing } from "./edit.ts"
import type { Method } from "./method.ts"
import { presence } from "./presence.ts"
import { sending } from "./send.ts"

/** The Bot API methods that go over MTProto. */
export const methods = new Map(Object.entries({ ...presence, ...sending, ...editing, ...answering })) as ReadonlyMap<
  string,
  Method<Readonly<Record<string, unknown>>>
>
