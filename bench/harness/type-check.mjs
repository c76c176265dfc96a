import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { runNode, scratchFolder } from "./children.mjs"

const inRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))

/** Times `tsc` on a generated bot, against the built declarations. */
export async function typeCheck({ branches }) {
  const folder = scratchFolder()
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: "es2023",
    module: "nodenext",
    types: ["node"],
    typeRoots: [inRoot("node_modules/@types")],
    paths: { teletree: [inRoot("dist/index.d.ts")] },
  }
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["bot.mts"] }))
  writeFileSync(join(folder, "bot.mts"), botSource(branches / 3))
  const startedAt = performance.now()
  await runNode([inRoot("node_modules/typescript/bin/tsc"), "-p", folder])
  return { seconds: (performance.now() - startedAt) / 1000 }
}

/** Branches of three kinds, `each` of each. The expected error fails the check if the types have decayed to `any`. */
function botSource(each) {
  const lines = (line) => Array.from({ length: each }, (_, n) => line(n)).join("\n")
  return `import { commandEnum, dialogue, hasText, on, run, Schema, states } from "teletree"

const Command = commandEnum({
${lines((n) => `  c${n}: { description: "command ${n}", args: { count${n}: Schema.Int } },`)}
})
const State = states({
${lines((n) => `  S${n}: { field${n}: Schema.String },`)}
})
const Maze = dialogue("maze", State, { initial: State.S0({ field0: "" }) })

await run(on("message").chain(hasText)
.branch((commands) => commands.chain(Command.parse)
${lines((n) => `  .branch((t) => t.case(Command.c${n}).endpoint(({ command, reply }) => reply(command.count${n}.toFixed())))`)})
${lines(
  (n) => `.branch((t) => t.filter(({ text }) => text.startsWith("w${n} ")).map(({ text }) => ({ word${n}: text }))
  .endpoint(function* ({ word${n}, reply }) { yield* reply(word${n}) }))`,
)}
.chain(Maze.enter)
${lines(
  (n) => `.branch((t) => t.case(State.S${n}).endpoint(async ({ state, text, reply, dialogue }) => {
  await reply(state.field${n})
  await dialogue.update(State.S${(n + 1) % each}({ field${(n + 1) % each}: text }))
}))`,
)}
// @ts-expect-error
.endpoint(({ word0 }) => void word0))
`
}
