import { execFile } from "node:child_process"
import { join } from "node:path"
import { root } from "./process.ts"

export interface Diagnostic {
  readonly file: string
  readonly line: number
  readonly text: string
}

/** Type-checks a project and gives its errors. `compiler` is the folder of a TypeScript package. */
export function diagnosticsOf(project: string, compiler = join(root, "node_modules/typescript")) {
  const args = [join(compiler, "bin/tsc"), "-p", ".", "--pretty", "false", "--noErrorTruncation"]
  return new Promise<Array<Diagnostic>>((resolve, reject) =>
    execFile(process.execPath, args, { cwd: project, maxBuffer: 1e8 }, (failure, stdout, stderr) => {
      const found = stdout.split(/^(?=\S)/m).filter((text) => text.trim() !== "")
      if (failure !== null && found.length === 0) return reject(new Error(stderr || failure.message))
      resolve(
        found.map((entry) => {
          const [, file = "", line = 0, text = entry] = /^(.+?)\((\d+),\d+\): (.*)$/s.exec(entry) ?? []
          return { file, line: Number(line), text }
        }),
      )
    }),
  )
}
