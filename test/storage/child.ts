// Opens the storage named by the first argument, then commits ever larger batches, printing the number of each one
// that was acknowledged. If one fails, it prints the error and the versions that the store then shows.
import { setImmediate } from "node:timers/promises"
import { storageFromUrl } from "../../src/storage/from-url.ts"

const [url = "", padding = "0"] = process.argv.slice(2)
const store = await (await storageFromUrl(url)).open({ now: Date.now })
await store.claim?.("bot", "exclusive")
try {
  for (let version = 1; ; version++) {
    const value = "x".repeat(version * Number(padding))
    await store.commit({ checks: [], puts: ["a", "b"].map((key) => ({ key, value, version })), deletes: [] })
    await new Promise((resolve) => process.stdout.write(`${version}\n`, resolve))
    await setImmediate()
  }
} catch (error) {
  const versions = (await store.read(["a", "b"])).map((entry) => entry?.version)
  process.stderr.write(JSON.stringify({ message: String(error), versions }))
  await store.close()
}
