import { execFile } from "node:child_process"
import { promisify } from "node:util"
import { expect, it } from "vitest"

const asModule = (code: string) => `data:text/javascript,${encodeURIComponent(code)}`

it("says what to install when mtcute is missing", async () => {
  const hide = `export const resolve = (name, context, next) => next(name === "@mtcute/core" ? "not-installed" : name, context)`
  const register = `import { register } from "node:module"; register(${JSON.stringify(asModule(hide))})`
  // Should the package load after all, the session's path is a folder, which ends the start before any connection.
  const bot = `
    import { repl } from "teletree"
    import { mtproto } from "teletree/mtproto"
    await repl(() => {}, { transport: mtproto({ apiId: 1, apiHash: "0".repeat(32), session: "." }) })`
  const flags = ["--import", "tsx", "--import", asModule(register), "--input-type=module", "--eval", bot]
  const env = { ...process.env, BOT_TOKEN: "1:token", BOT_API_URL: "http://127.0.0.1:9" }
  await expect(promisify(execFile)(process.execPath, flags, { env })).rejects.toMatchObject({
    code: 1,
    stderr: "The MTProto transport needs mtcute. Run: npm install @mtcute/core@0.30 @mtcute/wasm@0.30\n",
  })
})
