import { defineConfig } from "vitest/config"
import base from "../../vitest.config.ts"

// These checks install from the registry and take minutes, so `npm test` leaves them out.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/package/*.check.ts"],
    globalSetup: "test/package/pack.ts",
    maxWorkers: 2,
    testTimeout: 900_000,
    hookTimeout: 900_000,
    expect: { requireAssertions: true, poll: { timeout: 120_000, interval: 20 } },
  },
})
