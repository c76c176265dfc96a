import { setTimeout as sleep } from "node:timers/promises"
import { button, callbacks, commandEnum, hasText, keyboard, on, run, screen, tree } from "teletree"

const Command = commandEnum({ Work: "show a progress bar." })
const Control = callbacks("work", { Stop: {} })

// Stands in for a language model: any async iterable, ReadableStream or Effect Stream of text will do.
async function* answer(question: string) {
  for (const word of `You asked: ${question}. Let me think. The answer is 42.`.split(/(?<= )/).slice(0, 100)) {
    await sleep(100)
    yield word
  }
}

async function* progress() {
  for (let done = 0; done < 10; done++) {
    yield `${"█".repeat(done)}${"░".repeat(10 - done)} ${done * 10}%`
    await sleep(500)
  }
  yield "Done."
}

const controls = keyboard.inline([button.callback("Stop", Control.Stop())])

await run(
  tree()
    .chain(screen)
    .branch((t) =>
      t
        .chain(on("callback_query"))
        .chain(Control)
        .case(Control.Stop)
        .endpoint(async ({ screen }) => screen.toast((await screen.cancelStream()) ? "Stopped." : "It has ended.")),
    )
    .chain(on("message"))
    // In the background, so that the chat is free for the press on Stop.
    .branch((t) =>
      t
        .chain(Command.parse)
        .endpoint(({ screen }) => screen.stream(progress, { mode: "replace", controls, background: true })),
    )
    .chain(hasText)
    .endpoint(({ screen, text }) => screen.stream(answer(text))),
)
