import type * as Duration from "effect/Duration"
import type { SimulatorOptions } from "../simulator/simulator.ts"

/** The options that only a test has. */
export interface KitOptions extends Pick<SimulatorOptions, "me" | "seed"> {
  /** Where the clock starts. Default: 2030-01-01, 00:00 UTC. */
  readonly now?: Date | string | number | undefined
  /** An error in a handler only goes to `bot.errors`, and does not fail the action. */
  readonly allowErrors?: boolean | undefined
  /** An update that no handler takes fails the action, naming the nodes that declined it. */
  readonly failUnhandled?: boolean | undefined
  /** How much real time a handler may spend on one promise before the action fails. Default: 30 seconds. */
  readonly patience?: Duration.Input | undefined
}
