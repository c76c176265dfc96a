import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import type { TestProject } from "vitest/node"
import { succeed } from "./shell.ts"

declare module "vitest" {
  interface ProvidedContext {
    release: {
      /** Deleted when the checks end. */
      scratch: string
      /** A git repository whose one commit is the working tree. */
      repository: string
      tarball: string
      files: Array<string>
      /** Holds the checkout's compiled SQLite, as an archive that better-sqlite3's installer takes. */
      prebuilds: string
    }
  }
}

const root = fileURLToPath(new URL("../..", import.meta.url))

/** Packs a copy of the working tree, once for all checks. */
export default async function pack(project: TestProject) {
  const scratch = mkdtempSync(join(tmpdir(), "teletree-package-"))
  const remove = () => rmSync(scratch, { recursive: true, force: true })
  try {
    const repository = await snapshot(join(scratch, "repository"))
    symlinkSync(join(root, "node_modules"), join(repository, "node_modules"))
    const { stdout } = await succeed(repository, ["npm", "pack", "--json", "--pack-destination", scratch])
    const { filename, files } = Object.values<{ filename: string; files: Array<{ path: string }> }>(
      JSON.parse(stdout),
    )[0]!
    project.provide("release", {
      scratch,
      repository,
      tarball: join(scratch, filename),
      files: files.map(({ path }) => path),
      prebuilds: await archiveSqlite(join(scratch, "prebuilds")),
    })
  } catch (error) {
    remove()
    throw error
  }
  return remove
}

async function snapshot(folder: string) {
  const { stdout } = await succeed(root, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"])
  for (const file of stdout.split("\0")) {
    if (file !== "" && existsSync(join(root, file))) cpSync(join(root, file), join(folder, file))
  }
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
  await succeed(folder, ["git", "init"])
  await succeed(folder, ["git", "add", "."])
  await succeed(folder, ["git", ...author, "commit", "-m", "Snapshot"])
  return folder
}

async function archiveSqlite(folder: string) {
  const driver = join(root, "node_modules/better-sqlite3")
  const { version } = JSON.parse(readFileSync(join(driver, "package.json"), "utf8"))
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`
  mkdirSync(folder)
  await succeed(driver, ["tar", "-czf", join(folder, name), "build/Release/better_sqlite3.node"])
  return folder
}
