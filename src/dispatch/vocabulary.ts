export { type Callbacks, callbacks } from "./callbacks/enum.ts"
export { press, type PressValues } from "./callbacks/press.ts"
export { hasText } from "./filters/text.ts"
