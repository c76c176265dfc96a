export type { MessageArguments, Translate } from "./translate.ts"
export { type LocaleHandle, type Translations, translations, type TranslationsOptions } from "./translations.ts"
