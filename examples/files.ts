// BOT_TOKEN=... node --import tsx examples/files.ts
import { createHash } from "node:crypto"
import { InputFile, on, run } from "teletree"

const handler = on("message")
  .branch((t) =>
    t
      .filterMap(({ message }) => message.document && { document: message.document })
      .endpoint(async ({ api, message, document }) => {
        // The file streams through the hash, so its size costs no memory.
        const hash = createHash("sha256")
        for await (const chunk of await api.download(document)) hash.update(chunk)
        const name = document.file_name ?? "file"
        await api.sendDocument({
          chat_id: message.chat.id,
          document: InputFile.fromBytes(`${hash.digest("hex")}  ${name}\n`, `${name}.sha256`),
        })
      }),
  )
  .endpoint(({ api, message }) =>
    api.sendDocument({
      chat_id: message.chat.id,
      document: InputFile.fromPath(new URL(import.meta.url)),
      caption: "Send me a document and get its checksum. This file is my source.",
    }),
  )

await run(handler)
