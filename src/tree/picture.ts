import type { Description } from "./node.ts"

/** Draws a tree: as indented text for a terminal, or as a Mermaid flowchart. */
export function picture(tree: { describe(): ReadonlyArray<Description> }, format: "text" | "mermaid" = "text"): string {
  if (typeof tree?.describe !== "function") throw new TypeError('picture takes a tree, such as `on("message")`.')
  if (format === "text") return textLines(tree.describe(), "").join("\n")
  if (format === "mermaid") return ["flowchart TD", ...mermaidLines(tree.describe())].join("\n  ")
  throw new TypeError(`picture draws "text" or "mermaid", not ${JSON.stringify(format)}.`)
}

function textLines(line: ReadonlyArray<Description>, margin: string, nested = false): Array<string> {
  return line.flatMap((node, index) => {
    const isLast = index === line.length - 1
    const [twig, below] = nested ? (isLast ? ["└─ ", "   "] : ["├─ ", "│  "]) : ["", ""]
    return [margin + twig + captionOf(node), ...textLines(node.children, margin + below, true)]
  })
}

function mermaidLines(line: ReadonlyArray<Description>): Array<string> {
  return line.flatMap((node, index) => {
    const [open, close] = shapes[node.kind] ?? ["[", "]"]
    const [first] = node.children
    const next = line[index + 1]
    // Mermaid reads quotes, HTML, Markdown and its own directives inside a label, and numbered entities as text.
    const label = captionOf(node, (text) => text.replace(/[^\p{L}\p{N} ,./=…]/gu, (char) => `#${char.codePointAt(0)};`))
    return [
      `${nameOf(node)}${open}"${label}"${close}`,
      ...(first ? [`${nameOf(node)} --> ${nameOf(first)}`, ...mermaidLines(node.children)] : []),
      ...(next ? [`${nameOf(node)} ${node.kind === "branch" ? "-. declined .->" : "-->"} ${nameOf(next)}`] : []),
    ]
  })
}

const shapes: Partial<Record<Description["kind"], readonly [string, string]>> = {
  filter: ["{{", "}}"],
  filterMap: ["{{", "}}"],
  case: ["{{", "}}"],
  endpoint: ["([", "])"],
}

function captionOf({ kind, label }: Description, escape = (text: string): string => text): string {
  const text = label.replace(/[\s\p{Cc}]+/gu, " ").trim()
  return text === "" || text === kind ? kind : `${kind}: ${escape(text)}`
}

function nameOf({ id }: Description): string {
  return `n${id.replaceAll(".", "_")}`
}
