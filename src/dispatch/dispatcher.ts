import type * as Context from "effect/Context"
import type { Watchdog, Watched } from "../base/watchdog.ts"
import type { Distributor } from "../inbox/distributor.ts"
import type { FailedWork } from "../inbox/failed.ts"
import type { Holds } from "../inbox/holds.ts"
import type { Committer } from "../state/committer.ts"
import type { DataLoss } from "../state/data-loss.ts"
import type { ReadBudget } from "../state/read-budget.ts"
import type { LinkedTree } from "../tree/context.ts"
import type { BotContext, Feature } from "./context.ts"
import type { Instrument, TestHooks } from "./instrument.ts"

/** What it takes to run a task: the trees and handlers, and the parts that time, watch and commit them. */
export interface Dispatcher {
  readonly bot: BotContext
  /** The linked trees, in the order in which they see an update. */
  readonly trees: ReadonlyArray<LinkedTree>
  /** The features of the trees, and those that every bot has. */
  readonly features: ReadonlyArray<Feature>
  readonly onError: ReadonlyArray<(values: object) => unknown>
  readonly onUnhandled: ((values: object) => unknown) | undefined
  /** The user's services, the logger and the clock. */
  readonly services: Context.Context<never>
  readonly committer: Committer
  readonly failed: FailedWork
  readonly holds: Holds
  readonly readBudget: ReadBudget
  /** For the records of running timers, such as a job's payload. It is apart, so that no update waits for a long job. */
  readonly timerBudget: ReadBudget
  readonly dataLoss: DataLoss
  /** Called when a task has been set aside. */
  readonly onSetAside: () => void
  /** Takes the token out of a text. */
  readonly redact: (text: string) => string
  readonly deadlines: Watchdog<Watched>
  readonly instruments: ReadonlyArray<Instrument>
  readonly hooks: TestHooks | undefined
  readonly take: Distributor["take"]
}
