import type { File } from "@grammyjs/types"
import type { Upload } from "./params.ts"
import { badRequest } from "./refusal.ts"

export interface StoredFile extends Upload {
  readonly id: string
  /** The message field it belongs in, such as `photo`. */
  readonly kind: string
}

/** Every file that a user or the bot has sent. */
export class Files {
  private readonly byId = new Map<string, StoredFile>()
  private readonly byPath = new Map<string, StoredFile>()

  add(kind: string, upload: Upload, id = `${kind}-${this.byId.size + 1}`): StoredFile {
    const file = { id, kind, name: upload.name, bytes: upload.bytes }
    this.byId.set(id, file)
    return file
  }

  get(id: string): StoredFile | undefined {
    return this.byId.get(id)
  }

  /** The `getFile` method, which opens the file for download. */
  prepare(id: string): File {
    const file = this.byId.get(id)
    if (!file) throw badRequest(id === "" ? "file_id not specified" : "invalid file_id")
    if (file.bytes.length > 20 * 2 ** 20) throw badRequest("file is too big")
    const path = `${file.kind}s/${id}${/\.\w+$/.exec(file.name)?.[0] ?? ""}`
    this.byPath.set(path, file)
    return { ...fileFields(file), file_path: path }
  }

  atPath(path: string): Uint8Array | undefined {
    return this.byPath.get(path)?.bytes
  }
}

export function fileFields({ id, bytes }: StoredFile): File {
  return { file_id: id, file_unique_id: `unique-${id}`, file_size: bytes.length }
}
