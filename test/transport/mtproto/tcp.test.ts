import { once } from "node:events"
import { type AddressInfo, createServer, type Socket } from "node:net"
import { describe, expect, it, onTestFinished } from "vitest"
import { tcp } from "../../../src/transport/mtproto/tcp.ts"

/** The socket adapter alone, without mtcute's client, on a loopback port. */
async function connected() {
  const server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  const stop = new AbortController()
  onTestFinished(() => {
    stop.abort()
    server.close()
  })
  const dc = { id: 2, ipAddress: "127.0.0.1", port: (server.address() as AddressInfo).port }
  const [connection, [socket]] = await Promise.all([tcp(stop.signal).connect(dc), once(server, "connection")])
  return { connection, socket: socket as Socket, stop, dc }
}

describe("the socket adapter", () => {
  it("reads into buffers of any size, and fails once the other side has closed", async () => {
    const { connection, socket } = await connected()
    socket.once("data", (data) => socket.end(data))
    await connection.write(Buffer.from("abc"))
    const into = Buffer.alloc(2)
    expect([await connection.read(into), into.toString()]).toEqual([2, "ab"])
    expect([await connection.read(into), into.toString()]).toEqual([1, "cb"])
    await expect(connection.read(into)).rejects.toThrow(/closed the connection/)
  })

  it.each(["close", "stop"])("ends a waiting read on %s", async (how) => {
    const { connection, stop } = await connected()
    const reading = connection.read(Buffer.alloc(1))
    if (how === "close") connection.close()
    else stop.abort()
    await expect(reading).rejects.toThrow(/Premature close|has stopped/)
  })

  it("makes no connection once the bot has stopped", async () => {
    const { stop, dc } = await connected()
    stop.abort()
    await expect(tcp(stop.signal).connect(dc)).rejects.toThrow(/has stopped/)
  })
})
