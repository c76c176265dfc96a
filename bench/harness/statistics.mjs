/** Interpolates between neighbours, so the median of an even number of values is the mean of the middle two. */
export function percentile(values, share) {
  const sorted = values.toSorted((a, b) => a - b)
  const at = (sorted.length - 1) * share
  const below = sorted[Math.floor(at)]
  return below + (sorted[Math.ceil(at)] - below) * (at % 1)
}

/** The median of each figure over the runs. Misordered replies are added up instead, so that none is hidden. */
export function summarize(runs) {
  const names = Object.keys(runs[0]).filter((name) => typeof runs[0][name] === "number")
  return Object.fromEntries(
    names.map((name) => {
      const values = runs.map((run) => run[name])
      return [name, name === "outOfOrder" ? values.reduce((a, b) => a + b) : percentile(values, 0.5)]
    }),
  )
}
