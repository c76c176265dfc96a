// An instance inside an application: nothing ends the process, which exits once the stopped bot holds nothing open.
import { once } from "node:events"
import { on, start } from "teletree"
import { cluster } from "teletree/cluster"

const bot = await start(
  on("message").endpoint(() => {}),
  { cluster: cluster(), stopTimeout: 0 },
)
await once(process.stdin.resume(), "end")
await bot.stop()
