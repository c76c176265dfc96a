import * as Effect from "effect/Effect"
import type { Engine } from "../engine.ts"

type Timekeeper = Pick<Engine, "clock" | "fork">

/** A map whose entries go a fixed time after they were set, also while the bot is idle. When full, the oldest goes. */
export class Expiring<K, V> {
  readonly #entries = new Map<K, { readonly value: V; readonly until: number }>()
  readonly #engine: Timekeeper
  readonly #lifetime: number
  readonly #capacity: number
  #sweeping = false

  constructor(engine: Timekeeper, lifetime: number, capacity: number) {
    this.#engine = engine
    this.#lifetime = lifetime
    this.#capacity = capacity
  }

  get size(): number {
    return this.#entries.size
  }

  get(key: K): V | undefined {
    const entry = this.#entries.get(key)
    return entry !== undefined && entry.until > this.#engine.clock.currentTimeMillisUnsafe() ? entry.value : undefined
  }

  set(key: K, value: V): void {
    // Deleting first keeps the map in order of expiry.
    this.#entries.delete(key)
    this.#entries.set(key, { value, until: this.#engine.clock.currentTimeMillisUnsafe() + this.#lifetime })
    if (this.#entries.size > this.#capacity) this.#entries.delete(this.#entries.keys().next().value!)
    if (!this.#sweeping) this.#sweepLater()
  }

  delete(key: K): void {
    this.#entries.delete(key)
  }

  #sweepLater(): void {
    const { clock, fork } = this.#engine
    this.#sweeping = true
    const sweep = (): void => {
      const now = clock.currentTimeMillisUnsafe()
      for (const [key, { until }] of this.#entries) {
        if (until > now) return this.#sweepLater()
        this.#entries.delete(key)
      }
      this.#sweeping = false
    }
    fork(Effect.map(Effect.sleep(Math.max(this.#lifetime, 1000)), sweep))
  }
}

/** One such map for each running bot, as a tree may serve several. */
export function expiringPerBot<K, V>(lifetime: number, capacity: number): (engine: Engine) => Expiring<K, V> {
  const maps = new WeakMap<Engine, Expiring<K, V>>()
  return (engine) => {
    let map = maps.get(engine)
    if (map === undefined) maps.set(engine, (map = new Expiring(engine, lifetime, capacity)))
    return map
  }
}
