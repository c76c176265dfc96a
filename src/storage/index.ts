export { jsonFile } from "./json-file.ts"
export { memory, type MemoryOptions } from "./memory.ts"
export type { Batch, Entry, Maybe, Range, Storage, Store, StoreContext } from "./store.ts"
