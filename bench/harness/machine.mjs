import { spawnSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { availableParallelism, cpus, loadavg, totalmem } from "node:os"

const own = ["grammy", "@grammyjs/runner", "@grammyjs/storage-redis", "telegraf", "gramio"]
const fromRoot = ["effect", "undici", "better-sqlite3", "ioredis", "typescript"]

export function describeMachine() {
  const versionIn = (folder) => JSON.parse(readFileSync(new URL(`${folder}/package.json`, import.meta.url))).version
  return {
    processor: cpus()[0]?.model.trim() ?? "unknown",
    cores: availableParallelism(),
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    system: `${process.platform} ${process.arch}`,
    loadAtStart: loadavg()[0],
    versions: {
      node: process.versions.node,
      teletree: versionIn("../.."),
      ...Object.fromEntries(own.map((name) => [name, versionIn(`../node_modules/${name}`)])),
      ...Object.fromEntries(fromRoot.map((name) => [name, versionIn(`../../node_modules/${name}`)])),
      "redis-server": /v=(\S+)/.exec(spawnSync("redis-server", ["--version"]).stdout ?? "")?.[1],
    },
  }
}
