/** A file to upload. It goes wherever the Bot API takes a file, also inside an album or as a thumbnail. */
export class InputFile {
  readonly name: string
  /** @internal The length in bytes, where it is known beforehand. */
  readonly size: () => Promise<number | undefined>
  /** @internal Reads the file from its start. A one-shot stream throws when it is opened a second time. */
  readonly open: () => AsyncIterable<Uint8Array>

  /** @internal */
  constructor(file: Pick<InputFile, "name" | "size" | "open">) {
    this.name = file.name
    this.size = file.size
    this.open = file.open
  }
}
