import type { Contact, Location, PhotoSize } from "@grammyjs/types"
import type * as Duration from "effect/Duration"
import type * as Schema from "effect/Schema"
import { checkNames, millisOf, requireOption } from "../base/option-checks.ts"
import type { AnySchema, InputOf, TypeOf } from "../base/schema.ts"
import type { ErrorsIn, ServicesIn } from "../bot/options.ts"
import { followUpOf, type TimeoutValues } from "../nodes/follow-up.ts"
import type { BotValues, InChat } from "../dispatch/values.ts"
import type { MessageContent } from "../telegram/content.ts"
import type { InputFile } from "../transport/files/input-file.ts"
import { treeOf } from "../tree/build.ts"
import type { UserFunction } from "../tree/node.ts"
import type { ErrorOf, ServicesOf } from "../tree/results.ts"
import type { AddedBy, InOrder, NodeList, Subtree } from "../tree/tree.ts"
import type { Values } from "../tree/values.ts"
import { declareStep, type StepOptions, type Takes } from "./declare-step.ts"
import { type FormHandle, formNodes, type FormSettings } from "./nodes.ts"
import type { FormStep } from "./steps.ts"

/**
 * Starts the declaration of a form. `Needs` are values that its prompts use, such as a translator.
 *
 * @example
 * ```ts
 * const Signup = form("signup").text("name", "Your name?").integer("age", "Your age?")
 * tree()
 *   .branch((t) => t.chain(Signup.filled).endpoint(({ answers, reply }) => reply(`Welcome, ${answers.name}.`)))
 *   .branch(on("message").chain(Signup.enter).endpoint(({ form }) => form.start()))
 * ```
 */
export function form<Needs extends object = {}>(
  name: string,
  options: {
    /** What has one form at a time. Default: `userInChat`. */
    readonly key?: "userInChat" | "chat" | "topic"
    /** Deletes wrong input and the complaint about it, at the user's next try or when the form ends. */
    readonly tidy?: boolean | undefined
  } = {},
): Form<{}, Needs> {
  if (typeof name !== "string" || !/^[\w-]{1,32}$/.test(name)) {
    throw new TypeError(`form takes a short name of ASCII letters, digits, _ and -, but got "${name}".`)
  }
  checkNames(`The form "${name}"`, options, ["key", "tidy"])
  const { key = "userInChat", tidy = false } = options
  requireOption("key", key, ["userInChat", "chat", "topic"].includes(key), "userInChat, chat or topic")
  requireOption("tidy", tidy, typeof tidy === "boolean", "true or false")
  // The builder keeps untyped steps; the interface works out what they add up to.
  return build({ name, key, tidy, steps: [] }) as Form<{}, Needs>
}

/** Questions that are asked one after another. Each method gives a longer form; `A` is the answers so far. */
export interface Form<A, Needs = {}, E = never, R = never> {
  /** Asks for a text. The answer is trimmed. */
  readonly text: Ask<string, A, Needs, E, R>
  /** Asks for a whole number. */
  readonly integer: Ask<number, A, Needs, E, R>
  /** Asks for a number, which may have a fraction. */
  readonly decimal: Ask<number, A, Needs, E, R>
  /** Asks for a photo. The answer is its largest size. */
  readonly photo: Ask<PhotoSize, A, Needs, E, R>
  /** Asks for a contact. With `own: true`, only the user's own contact is taken. */
  readonly contact: Ask<Contact, A, Needs, E, R, { readonly own?: boolean | undefined }>
  /** Asks for a location. */
  readonly location: Ask<Location, A, Needs, E, R>
  /** Asks for one of a list of values, or of a record from values to their labels. Typing one counts too. */
  choice<const Name extends string, const T extends string, const Optional extends boolean = false>(
    name: Name,
    prompt: Prompt<A, Needs>,
    choices: Setting<ReadonlyArray<T> | Readonly<Record<T, string>>, A, Needs>,
    options?: { readonly optional?: Optional },
  ): Form<With<A, Name, T, Optional>, Needs, E, R>
  /** Goes on only once the user has confirmed. It adds no answer. */
  confirm(prompt: Prompt<A, Needs>): Form<A, Needs, E, R>
  /** Runs when the user cancels, in place of the notice that says so. */
  onCancel<X>(fn: (values: FormValues<Needs, A>) => X): Form<A, Needs, E | ErrorOf<X>, R | ServicesOf<X>>
  /**
   * Ends a form that has had no input for this long, also across restarts. `fn` runs in place of the notice,
   * with the values of the nodes in `uses`, such as a dependency or the translations.
   */
  timeout<X = void, const Uses extends NodeList<TimeoutValues, unknown> = []>(
    duration: Duration.Input,
    fn?: (values: FormValues<AddedBy<Uses>, A>) => X,
    options?: { readonly uses?: Uses & NoInfer<InOrder<Uses, TimeoutValues>> },
  ): Form<A, Needs, E | ErrorOf<X> | ErrorsIn<Uses>, R | ServicesOf<X> | ServicesIn<Uses>>

  /** Adds `form`, to start or cancel it. */
  readonly enter: Subtree<
    Needs,
    {
      /** Starts or cancels the form: `await form.start()`. */
      form: FormHandle<E>
    },
    E,
    R
  >
  /** Takes the input of a form that is under way, and goes on after the last step with `answers`. */
  readonly filled: Subtree<
    Needs,
    {
      /** The user's answers, each under the name of its step. */
      answers: A
    } & Omit<InChat, "chat">,
    E,
    R
  >
}

/** Adds a step that reads a `Read`. */
interface Ask<Read, A, Needs, E, R, Extra = {}> {
  <const Name extends string, S extends AnySchema = Schema.Codec<Read>, const Optional extends boolean = false>(
    name: Name,
    prompt: Prompt<A, Needs>,
    options?: Extra & {
      /** Checks what was read, and may convert it. */
      readonly schema?: S & Takes<InputOf<S>, Read>
      /** What the user is told when the schema refuses. Default: the schema's message, unless that is for programmers. */
      readonly invalid?: Prompt<A, Needs>
      /** Offers Skip, which leaves the answer out. */
      readonly optional?: Optional
    },
  ): Form<With<A, Name, TypeOf<S>, Optional>, Needs, E, R>
}

/** `A` with one more answer. Taken out of a tuple, it has no name, so a hover shows the answers. */
type With<A, Name extends string, T, Optional> = [
  { readonly [K in keyof Values<A, Answer<Name, T, Optional>>]: Values<A, Answer<Name, T, Optional>>[K] } & {},
][0]

type Answer<Name extends string, T, Optional> = true extends Optional ? { [K in Name]?: T } : { [K in Name]: T }

type Setting<T, A, Needs> = T | ((values: FormValues<Needs, A, A>) => T)

type Prompt<A, Needs> = Setting<MessageContent<InputFile>, A, Needs>

type FormValues<Needs, A, Given = Partial<A>> = Values<
  Values<BotValues, InChat>,
  Needs & {
    /** The answers so far, each under the name of its step. */
    answers: Given
  }
>

function build(settings: FormSettings): unknown {
  const add = (
    kind: FormStep["kind"],
    name: string,
    prompt: unknown,
    options: StepOptions = {},
    choices?: unknown,
  ): unknown => {
    if (typeof name !== "string" || name in Object.prototype || settings.steps.some((step) => step.name === name)) {
      throw new TypeError(`Each step of the form "${settings.name}" needs a name of its own, but one has "${name}".`)
    }
    return build({ ...settings, steps: [...settings.steps, declareStep(kind, name, prompt, options, choices)] })
  }
  const asking = (["text", "integer", "decimal", "photo", "contact", "location"] as const).map((kind) => [
    kind,
    (name: string, prompt: unknown, options?: StepOptions) => add(kind, name, prompt, options),
  ])
  let nodes: ReturnType<typeof formNodes> | undefined
  return {
    ...Object.fromEntries(asking),
    choice: (name: string, prompt: unknown, choices: unknown, options?: StepOptions) =>
      add("choice", name, prompt, options, choices),
    confirm: (prompt: unknown) => add("confirm", `~confirm${settings.steps.length}`, prompt),
    onCancel: (onCancel: FormSettings["onCancel"]) => build({ ...settings, onCancel }),
    timeout: (
      duration: Duration.Input,
      fn?: UserFunction,
      options: { readonly uses?: ReadonlyArray<unknown> } = {},
    ) => {
      checkNames("timeout", options, ["uses"])
      return build({
        ...settings,
        timeout: millisOf("timeout", duration),
        onTimeout: followUpOf("the timeout's function", fn, options.uses),
      })
    },
    get enter() {
      return treeOf([(nodes ??= formNodes(settings)).enter])
    },
    get filled() {
      return treeOf([(nodes ??= formNodes(settings)).filled])
    },
  }
}
