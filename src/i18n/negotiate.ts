/** A language tag in its standard spelling, so `pt_br` is `pt-BR`; `undefined` if it is not one. */
export function canonical(tag: string): string | undefined {
  if (!/^[a-z]{2,3}(?:[-_][a-z\d]{1,8}){0,4}$/i.test(tag)) return undefined
  try {
    return Intl.getCanonicalLocales(tag.replaceAll("_", "-"))[0]
  } catch {
    return undefined
  }
}

/** The locales that can serve someone who asks for `tag`, the best first. */
export function matching(tag: string, locales: ReadonlyArray<string>): ReadonlyArray<string> {
  const asked = canonical(tag)
  if (asked === undefined) return []
  const wanted = new Intl.Locale(asked).maximize()
  const scoreOf = (locale: string): number => {
    const offered = new Intl.Locale(locale).maximize()
    if (offered.language !== wanted.language) return 0
    const isParent = `${asked}-`.startsWith(`${locale}-`)
    // The script counts most: zh-TW is better served by zh-Hant than by zh.
    if (offered.script !== wanted.script) return isParent ? 1 : 0
    return isParent ? 4 + locale.length : offered.region === wanted.region ? 3 : 2
  }
  return locales
    .map((locale) => ({ locale, score: scoreOf(locale) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .map(({ locale }) => locale)
}
