// Writes the report of the public API, or with --check fails if it is out of date. Either way it fails if the API
// breaks a rule of ./rules.mjs. An argument names another project to examine.
import { Extractor, ExtractorConfig, CompilerState } from "@microsoft/api-extractor"
import { spawnSync } from "node:child_process"
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { parseArgs } from "node:util"
import { brokenDeclarations, brokenRules } from "./rules.mjs"

const root = fileURLToPath(new URL("../..", import.meta.url))
const { values, positionals } = parseArgs({ options: { check: { type: "boolean" } }, allowPositionals: true })
const project = resolve(positionals[0] ?? root)
const { name, exports } = JSON.parse(readFileSync(join(project, "package.json"), "utf8"))
const reportName = `${name}.api.md`
const scratch = mkdtempSync(join(tmpdir(), "teletree-api-"))
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }))

emitDeclarations()
const { report, faults } = extract(joinEntryPoints())
const saved = join(project, "api", reportName)
if (!values.check) {
  mkdirSync(join(project, "api"), { recursive: true })
  writeFileSync(saved, report)
} else if (!existsSync(saved) || readFileSync(saved, "utf8").replaceAll("\r\n", "\n") !== report) {
  writeFileSync(join(scratch, reportName), report)
  spawnSync("git", ["--no-pager", "diff", "--no-index", saved, join(scratch, reportName)], { stdio: "inherit" })
  faults.push(`The public API differs from api/${reportName}. If that is meant, run: npm run api`)
}
for (const fault of faults) console.error(fault)
process.exitCode = faults.length > 0 ? 1 : 0

function emitDeclarations() {
  const args = ["-p", join(project, "tsconfig.build.json"), "--emitDeclarationOnly", "--outDir", join(scratch, "dist")]
  const compiler = join(root, "node_modules/typescript/bin/tsc")
  if (spawnSync(process.execPath, [compiler, ...args], { stdio: "inherit" }).status !== 0) process.exit(1)
  cpSync(join(project, "package.json"), join(scratch, "package.json"))
  symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction")
  // API Extractor takes another package's namespace only in the longer spelling.
  const main = join(scratch, exports["."].types)
  const namespace = /^export \* as (\w+) from ("[^.].*");/gm
  writeFileSync(main, readFileSync(main, "utf8").replace(namespace, "import * as $1 from $2; export { $1 };"))
}

/** One module with each subpath as a namespace, so that a type that several of them use is reported once. */
function joinEntryPoints() {
  const lines = Object.entries(exports)
    .filter(([, target]) => target.types !== undefined)
    .map(([path, target]) => `export * ${path === "." ? "" : `as ${name}_${path.slice(2)} `}from "${target.default}"`)
  const file = join(scratch, "entry.d.ts")
  writeFileSync(file, lines.join("\n"))
  return file
}

function extract(entry) {
  const compilerOptions = { target: "es2023", lib: ["es2023"], module: "nodenext", types: ["node"], strict: true }
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(scratch, "package.json"),
    configObject: {
      projectFolder: scratch,
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: name,
        reportFolder: scratch,
        reportTempFolder: join(scratch, "temp"),
        tagsToReport: { "@deprecated": true },
      },
    },
  })
  const compilerState = CompilerState.create(config)
  const dangling = brokenDeclarations(compilerState.program, scratch)
  if (dangling.length > 0) {
    console.error(dangling.join("\n"))
    process.exit(1)
  }
  Extractor.invoke(config, { compilerState, localBuild: true, messageCallback: (message) => (message.handled = true) })
  const report = tidy(readFileSync(join(scratch, reportName), "utf8"))
  return { report, faults: brokenRules(compilerState.program, entry, scratch) }
}

/** Drops the marks of release tags and comments, so that only a change of the API changes the report. */
function tidy(report) {
  const code = /^```ts\n(.*)^```/ms.exec(report)[1]
  const mark = /^ *\/\/ (?:@public|(?:@public )?\((?:undocumented|No @packageDocumentation.*)\))\n/gm
  return `# The public API of ${name}

Written by \`npm run api\`. Each subpath is a namespace: \`${name}_testing\` lists the exports of \`${name}/testing\`.
A declaration that is neither exported nor in such a list cannot be imported, but an export refers to it.

\`\`\`ts
${code.replace(mark, "").trim()}
\`\`\`
`
}
