import { hasText, on, picture, tree } from "teletree"
import { describe, expect, it } from "vitest"

const named = (name: string) => Object.defineProperty(() => true, "name", { value: name })

const handler = tree()
  .branch(on("message").chain(hasText).endpoint(named("echo")))
  .endpoint(named("ignore"))

describe("picture", () => {
  it("draws a tree as text", () => {
    expect(picture(handler)).toMatchInlineSnapshot(`
      "branch
      ├─ filterMap: on message
      ├─ filterMap: has text
      └─ endpoint: echo
      endpoint: ignore"
    `)
  })

  it("draws a tree as Mermaid", () => {
    expect(picture(handler, "mermaid")).toMatchInlineSnapshot(`
      "flowchart TD
        n0["branch"]
        n0 --> n0_0
        n0_0{{"filterMap: on message"}}
        n0_0 --> n0_1
        n0_1{{"filterMap: has text"}}
        n0_1 --> n0_2
        n0_2(["endpoint: echo"])
        n0 -. declined .-> n1
        n1(["endpoint: ignore"])"
    `)
  })

  it("keeps a label's quotes, markup and line breaks from being read as Mermaid", () => {
    const odd = tree().filter(named('a"]\n%% <b>`é` #35;'))
    expect(picture(odd, "mermaid")).toBe(
      'flowchart TD\n  n0{{"filter: a#34;#93; #37;#37; #60;b#62;#96;é#96; #35;35#59;"}}',
    )
  })

  it("refuses what is not a tree, and an unknown format", () => {
    expect(() => picture({} as any)).toThrow("picture takes a tree")
    expect(() => picture(handler, "svg" as any)).toThrow('"text" or "mermaid"')
  })
})
