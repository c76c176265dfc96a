import { fmt, hasText, on, run } from "teletree"

// A message is formattable as it is, so its bold, links and spoilers come back too.
const handler = on("message")
  .chain(hasText)
  .endpoint(({ message, reply }) => reply(fmt(message)))

await run(handler)
