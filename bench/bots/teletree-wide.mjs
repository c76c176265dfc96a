// Usage: node teletree-wide.mjs commands|states SIZE
import { run } from "../../dist/index.js"
import { wideTrees } from "./wide-trees.mjs"

const [kind, size] = process.argv.slice(2)
await run(wideTrees[kind](Number(size)))
