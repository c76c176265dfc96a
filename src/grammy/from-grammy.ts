import type * as Grammy from "grammy"
import { exportsOf } from "../base/bundles.ts"
import type { HandlerContext } from "../dispatch/feature.ts"
import type { UpdateValues } from "../dispatch/values.ts"
import { treeOf } from "../tree/build.ts"
import type { Node } from "../tree/node.ts"
import { aroundNode } from "../tree/nodes.ts"
import type { Subtree } from "../tree/tree.ts"
import { GrammyCalls } from "./calls.ts"
import { current } from "./current.ts"

/**
 * Mounts a grammY `Composer` or `Bot`, with its plugins, as a subtree. Its calls go through teletree's client. An update
 * that it does not handle goes on: to the next branch, or under `chain` to the next node.
 *
 * @example
 * ```ts
 * import { Composer } from "grammy"
 * import { fromGrammy } from "teletree/grammy"
 *
 * const old = new Composer()
 * old.command("start", (ctx) => ctx.reply("Hello."))
 * await run(tree().branch(fromGrammy(old)))
 * ```
 */
export function fromGrammy(composer: {
  middleware(): (ctx: never, next: () => Promise<void>) => unknown
}): Subtree<UpdateValues, {}> {
  if (typeof composer?.middleware !== "function") throw new TypeError("fromGrammy takes a grammY Composer or Bot.")
  const bot = composer as { readonly api?: Grammy.Api; readonly ContextConstructor?: typeof Grammy.Context }
  const handle = async (update: unknown, ctx: HandlerContext, next: () => PromiseLike<unknown>): Promise<void> => {
    const grammy = (loaded ??= exportsOf(await import("grammy")))
    const calls = new GrammyCalls(grammy, ctx)
    calls.api.config.use(...(bot.api?.config.installedTransformers() ?? []))
    // A copy, as plugins such as hydrate change the update.
    const context = new (bot.ContextConstructor ?? grammy.Context)(
      structuredClone(update) as never,
      calls.api,
      ctx.bot.me as never,
    )
    try {
      await current.run(ctx, () =>
        composer.middleware()(context as never, async () => {
          await next()
        }),
      )
    } catch (error) {
      throw calls.originalOf(error)
    }
  }
  // A label that is a function stands for a user's code, which subscribes the bot to whatever can reach it.
  const label = function grammY(): void {}
  const link: Node["link"] = (rest, inner) => (values, ctx) =>
    aroundNode((_, next) => handle(values.update, ctx as HandlerContext, next)).link(rest, inner)(values, ctx)
  return treeOf([{ kind: "around", label, link }])
}

let loaded: typeof Grammy | undefined
