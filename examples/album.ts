import { collectAlbum, on, run } from "teletree"

const handler = on("message")
  .chain(collectAlbum())
  .endpoint(({ album, reply }) => {
    const photos = album.filter((item) => item.photo !== undefined)
    return reply(photos.length > 0 ? `Photos: ${photos.length}` : "Send me photos.")
  })

await run(handler)
