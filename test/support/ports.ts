import { once } from "node:events"
import { createServer } from "node:net"

// Systems give ports from 32768 up to any socket that asks, so one of those could be taken before a test uses it.
// Each test worker has its own block below that range.
const BLOCK = 100
const first = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 120) * BLOCK
// Starting from the process id makes a clash between two runs of the suite on one machine unlikely.
let turn = process.pid

/** A loopback port that stays unused: a connection to it is refused, and a server can listen on it later. */
export async function freePort(): Promise<number> {
  for (let tried = 0; tried < BLOCK; tried++) {
    const port = first + (turn++ % BLOCK)
    if (await isFree(port)) return port
  }
  throw new Error(`No port from ${first} to ${first + BLOCK - 1} is free.`)
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer()
  try {
    await once(server.listen(port, "127.0.0.1"), "listening")
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") return false
    throw error
  }
  await once(server.close(), "close")
  return true
}
