// The least that any bot on Effect with Schema needs to start: the two modules are loaded and not used.
// oxlint-disable import/no-unassigned-import
import "effect/Effect"
import "effect/Schema"
import "./floor.mjs"
