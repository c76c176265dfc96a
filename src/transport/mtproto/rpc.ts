import type { RpcCallOptions, tl } from "@mtcute/core"

/** Makes one MTProto request. The users and chats in its answer are remembered. */
export type Rpc = <T extends tl.RpcMethod>(request: T, options?: RpcCallOptions) => Promise<tl.RpcCallReturn[T["_"]]>

/** The same requests, with other defaults. */
export function withOptions(rpc: Rpc, defaults: RpcCallOptions): Rpc {
  return (request, options) => rpc(request, { ...defaults, ...options })
}
