import { readFileSync } from "node:fs"
import { availableParallelism } from "node:os"
import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const { compilerOptions } = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8"))

export default defineConfig({
  resolve: {
    alias: Object.entries<[string]>(compilerOptions.paths).map(([name, [path]]) => ({
      find: new RegExp(`^${name}$`),
      replacement: fileURLToPath(new URL(path, import.meta.url)),
    })),
  },
  esbuild: { target: "es2023" },
  test: {
    include: ["test/**/*.test.ts"],
    // Many tests mostly wait for a process or a server, so even two cores are better shared by two workers.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000, interval: 10 } },
    // A test that forgets to name its server must not reach for Telegram.
    env: { BOT_API_URL: "http://127.0.0.1:9" },
  },
})
