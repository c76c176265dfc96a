// What the published declarations must keep to.
import { createRequire } from "node:module"
import { join, relative } from "node:path"

// The compiler that made the program. TypeScript 7 has no such interface.
const ts = createRequire(import.meta.resolve("@microsoft/api-extractor"))("typescript")

const drivers = /^(?:better-sqlite3|ioredis|pg|bullmq|@mtcute\/)/

/** What `stripInternal` left dangling in any file, and optional drivers in the files that an entry point reaches. */
export function brokenDeclarations(program, folder) {
  const whole = ts.createProgram(ts.sys.readDirectory(join(folder, "dist")), program.getCompilerOptions())
  const dangling = ownFiles(whole)
    .flatMap((file) => whole.getSemanticDiagnostics(file))
    .map(
      ({ file, start, messageText }) =>
        `${place(folder, file, start)}: ${ts.flattenDiagnosticMessageText(messageText)}`,
    )
  const optional = ownFiles(program).flatMap((file) =>
    ts
      .preProcessFile(file.text)
      .importedFiles.filter(({ fileName }) => drivers.test(fileName))
      .map(({ fileName, pos }) => `${place(folder, file, pos)}: needs the types of ${fileName}, which is optional`),
  )
  return [...dangling, ...optional]
}

/** Faults of the exports of `entry` and of every declaration that they refer to. */
export function brokenRules(program, entry, folder) {
  const checker = program.getTypeChecker()
  const faults = new Set()
  const seen = new Set()
  const fault = (node, text) => faults.add(`${place(folder, node.getSourceFile(), node.getStart())}: ${text}`)
  const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)

  function visitExports(module) {
    for (const symbol of checker.getExportsOfModule(module).map(resolved)) {
      const own = (symbol.declarations ?? []).filter((node) => isOwn(node.getSourceFile()))
      if (own.some(ts.isSourceFile)) visitExports(symbol)
      else if (own.length > 0) {
        if (symbol.getDocumentationComment(checker).length === 0) fault(own[0], `${symbol.name} has no doc comment`)
        own.forEach(visit)
      }
    }
  }

  function visit(node) {
    if (seen.has(node)) return
    seen.add(node)
    if (node.kind === ts.SyntaxKind.AnyKeyword && !isErrorBase(node)) fault(node, "`any` in a public type")
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined
    for (const target of (symbol && resolved(symbol).declarations) ?? []) {
      if (!isOwn(target.getSourceFile())) {
        if (isUnstable(target)) fault(node, `${node.text} is marked unstable in Effect`)
      } else if (!ts.isSourceFile(target)) visit(target)
    }
    ts.forEachChild(node, visit)
  }

  visitExports(checker.getSymbolAtLocation(program.getSourceFile(entry)))
  return [...faults]
}

/** The compiler spells out the base class that `Data.TaggedError` makes, with Effect's own `Record<string, any>`. */
function isErrorBase(node) {
  const owner = ts.findAncestor(node, ts.isVariableDeclaration)
  return owner?.name.getText().endsWith("_base") && node.parent.getText() === "Record<string, any>"
}

/** Effect marks either a whole module, in its first comment, or one declaration. */
function isUnstable(declaration) {
  const { fileName, text } = declaration.getSourceFile()
  if (!fileName.includes("/node_modules/effect/")) return false
  const header = /^\/\*\*.*?\*\//s.exec(text)?.[0] ?? ""
  const tags = ts.getJSDocTags(declaration).map((tag) => tag.getText())
  return [header, ...tags].some((comment) => comment.includes("@stability unstable"))
}

function ownFiles(program) {
  return program.getSourceFiles().filter(isOwn)
}

function isOwn(file) {
  return !file.fileName.includes("/node_modules/")
}

function place(folder, file, position) {
  return `${relative(folder, file.fileName)}:${file.getLineAndCharacterOfPosition(position).line + 1}`
}
