import { existsSync, readFileSync } from "node:fs"
import { delimiter, join } from "node:path"
import { describe, expect, it } from "vitest"
import { compiledSqlite, emptyFolder, projectWith, release } from "./consumer.ts"
import { succeed } from "./shell.ts"

async function freshClone() {
  const folder = emptyFolder()
  await succeed(folder, ["git", "clone", release.repository, "."])
  return folder
}

/** A user's environment with that npm, on a machine that is set up for production. */
async function withNpm(version: string) {
  const tools = await projectWith([`npm@${version}`])
  const path = process.env.PATH!.split(delimiter).filter((folder) => !folder.endsWith(".bin"))
  const env = {
    ...compiledSqlite,
    NODE_ENV: "production",
    PATH: [join(tools, "node_modules/.bin"), ...path].join(delimiter),
  }
  expect((await succeed(tools, ["npm", "--version"], env)).stdout).toMatch(new RegExp(`^${version}\\.`))
  return env
}

const installOutput = /Installing|added \d+ packages|> node scripts\/build/

describe("a fresh clone", () => {
  it("starts with `npm start` alone, on npm 11", async () => {
    const [folder, env] = await Promise.all([freshClone(), withNpm("11")])
    const first = await succeed(folder, ["npm", "start", "--", "--terminal"], env, "hi\n")
    expect(first.stdout).toContain("What's your full name?")
    expect(existsSync(join(folder, "showcase.db"))).toBe(true)
    expect(first.stdout).not.toMatch(installOutput)
    expect(first.stderr).toMatch(installOutput)
    expect(first.stderr).not.toContain("allowScripts")

    const second = await succeed(folder, ["npm", "start", "--", "--terminal"], env, "Ann Lee\n")
    expect(second.stdout).toContain("How old are you?")
    expect(second.stderr).not.toMatch(installOutput)
    expect((await succeed(folder, ["git", "status", "--short"])).stdout).toBe("")
  })

  it("is tested with `npm test` alone, on npm 10", async () => {
    const [folder, env] = await Promise.all([freshClone(), withNpm("10")])
    // One file stands for the suite, which has a run of its own.
    const { stdout, stderr } = await succeed(folder, ["npm", "test", "--", "test/storage/from-url.test.ts"], env)
    expect(stdout).toMatch(/Tests +\d+ passed/)
    expect(stdout).not.toMatch(installOutput)
    expect(stderr).toMatch(installOutput)
    await succeed(folder, ["node", "-e", 'require("better-sqlite3")(":memory:")'])
  })

  it("installs without its dev dependencies, but then refuses to be packed unbuilt", async () => {
    const folder = await freshClone()
    await succeed(folder, ["npm", "ci", "--omit=dev", "--omit=optional"])
    await expect(succeed(folder, ["npm", "pack"])).rejects.toThrow("npm ci --include=dev")
  })

  it("installs from whichever registry its user has", () => {
    expect(readFileSync(join(release.repository, "package-lock.json"), "utf8")).not.toContain('"resolved"')
  })
})
