import { randomUUID } from "node:crypto"
import { it } from "node:test"
import { sqlite } from "teletree/sqlite"
import { storageConformance } from "teletree/testing"

for (const { name, run } of storageConformance(() => sqlite(`${randomUUID()}.db`))) await it(name, run)
