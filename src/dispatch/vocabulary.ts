export { hasText } from "./filters/text.ts"
