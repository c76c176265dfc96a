const headings = {
  cpu: "CPU an update, µs",
  storeCpu: "Redis's own CPU, µs",
  perSecond: "Updates a second",
  peak: "Peak memory, MiB",
  p50: "p50, ms",
  p99: "p99, ms",
  earlyP99: "p99 of the first 5 s, ms",
  startUp: "First poll, ms",
  startCpu: "CPU to start, ms",
  idle: "Idle memory, MiB",
  seconds: "Seconds",
  heap: "Heap at the end, MiB",
  heapGrowth: "Growth, MiB",
}

/** One scenario's medians, with the range of its first figure over the runs. */
export function scenarioTable({ title, columns }, entries) {
  const measured = Object.values(entries)
  const ranged = measured.some(({ runs }) => runs.length > 1)
  const ordered = measured.some(({ median }) => median?.outOfOrder !== undefined)
  const rows = Object.entries(entries).map(([label, { median, runs }]) => {
    const firsts = runs.map((run) => run[columns[0]])
    const [first, ...rest] = columns.map((column) => figure(median?.[column]))
    const range = firsts.length > 1 ? `${figure(Math.min(...firsts))} to ${figure(Math.max(...firsts))}` : ""
    const order = median?.outOfOrder?.toLocaleString("en") ?? ""
    return [label, median ? first : "failed", ...(ranged ? [range] : []), ...rest, ...(ordered ? [order] : [])]
  })
  const [first, ...rest] = columns.map((column) => headings[column])
  const header = ["Bot", first, ...(ranged ? ["Range"] : []), ...rest, ...(ordered ? ["Out of order"] : [])]
  const heaps = measured[0].runs[0]?.heaps
  const note = heaps ? `\n\nHeap after each twentieth, in MiB: ${heaps.map((heap) => heap.toFixed(1)).join(", ")}.` : ""
  return `### ${title}\n\n${markdownTable(header, rows)}${note}`
}

export function targetTable(targets) {
  const verdict = ({ sign, limit, met }) =>
    Number.isNaN(limit) ? "" : `${sign} ${Number(limit.toFixed(2))}, ${met ? "met" : "missed"}`
  const rows = targets.map(({ measure, value, bar, aim }) => [measure, value.toFixed(2), verdict(bar), verdict(aim)])
  return `### Bars and aims\n\n${markdownTable(["Measure", "Result", "Bar", "Aim"], rows)}`
}

/** Padded, so that it also reads in a terminal. All columns but the first are aligned right. */
export function markdownTable(header, rows) {
  const widths = header.map((_, at) => Math.max(3, ...[header, ...rows].map((row) => String(row[at]).length)))
  const pad = (cell, at) => (at === 0 ? String(cell).padEnd(widths[at]) : String(cell).padStart(widths[at]))
  const rule = widths.map((width, at) => (at === 0 ? "-" : ":").padStart(width, "-"))
  return [header, rule, ...rows].map((row) => `| ${row.map(pad).join(" | ")} |`).join("\n")
}

export function figure(value) {
  if (value === undefined) return ""
  const digits = Math.abs(value) < 20 ? 1 : 0
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits })
}
