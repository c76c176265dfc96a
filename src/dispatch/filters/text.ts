import type { Message } from "@grammyjs/types"
import type { Tree } from "../../tree/tree.ts"
import type { Narrowed } from "../../tree/values.ts"
import { featureNode } from "../extension.ts"

/** Passes a text message and adds its `text`. A caption does not count. */
export const hasText: Tree<{ message: Message }, { message: Narrowed<{ text: string }>; text: string }> = featureNode(
  { kind: "filterMap", label: "has text" },
  ({ message }) => message.text !== undefined && { text: message.text },
)
