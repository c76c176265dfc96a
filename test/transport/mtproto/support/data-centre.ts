import { createRequire } from "node:module"
import { unzipSync } from "node:zlib"
import { Long, type ITelegramConnection } from "@mtcute/core"
import { __tlReaderMap, __tlWriterMap, createAesIgeForMessage } from "@mtcute/core/utils.js"
import { type BasicDcOption, TlBinaryReader, TlBinaryWriter } from "@mtcute/core/utils.js"
// The package's entry point needs @mtcute/web, which nothing here uses.
import { StubTelegramTransport } from "../../../../node_modules/@mtcute/test/transport.js"
import { NodeCrypto } from "../../../../src/transport/mtproto/crypto.ts"

/** The key of every data centre. A key exchange would take Telegram's private key. */
export const authKey = Buffer.from(Array.from({ length: 256 }, (_, index) => index))

/** Gives a request's result. One that never settles leaves the request unanswered. */
export type Respond = (request: any, link: Link) => unknown

/** mtcute's stub transport with a server behind it, which decrypts each packet and reads it by mtcute's TL schema. */
export class DataCentres extends StubTelegramTransport {
  readonly links = new Set<Link>()
  readonly #respond: Respond

  constructor(respond: Respond) {
    super({})
    this.#respond = respond
  }

  override async connect(dc: BasicDcOption): Promise<ITelegramConnection> {
    const connection: any = await super.connect(dc)
    const link = new Link(dc.id, connection, this.#respond)
    this.links.add(link)
    connection.write = async (bytes: Uint8Array) => link.receive(Buffer.from(bytes))
    return connection
  }
}

const crypto = new NodeCrypto()
await crypto.initialize()
let lastId = 0

export class Link {
  readonly dc: number
  readonly #connection: any
  readonly #respond: Respond
  #sessionId: Buffer | undefined

  constructor(dc: number, connection: unknown, respond: Respond) {
    this.dc = dc
    this.#connection = connection
    this.#respond = respond
  }

  get open(): boolean {
    return !this.#connection.closed
  }

  close(): void {
    this.#connection.close()
  }

  /** mtcute writes a tag of four bytes, and then whole frames, each behind its length. */
  receive(bytes: Buffer): void {
    for (let rest = bytes; rest.length > 4;) {
      const frame = rest.subarray(4, 4 + rest.readUInt32LE())
      rest = rest.subarray(4 + frame.length)
      const ige = createAesIgeForMessage(crypto, authKey, frame.subarray(8, 24), true)
      const plain = Buffer.from(ige.decrypt(frame.subarray(24)))
      this.#sessionId = plain.subarray(8, 16)
      this.#readMessage(new TlBinaryReader(readers, plain, 16))
    }
  }

  push(object: object): void {
    this.#send(serialize(object))
  }

  #readMessage(outer: TlBinaryReader): void {
    const msgId = outer.long()
    outer.uint()
    let reader = new TlBinaryReader(readers, outer.raw(outer.uint()))
    if (reader.peekUint() === 0x73f1f8dc) {
      reader.uint()
      for (let count = reader.uint(); count > 0; count--) this.#readMessage(reader)
      return
    }
    if (reader.peekUint() === 0x3072cfa1) {
      reader.uint()
      reader = new TlBinaryReader(readers, unzipSync(reader.bytes()))
    }
    let request: any = reader.object()
    while (/^(invoke|initConnection)/.test(request._)) request = request.query
    if (request._.startsWith("mt_ping")) this.push({ _: "mt_pong", msgId, pingId: request.pingId })
    else if (request._ === "mt_msgs_state_req") {
      this.push({ _: "mt_msgs_state_info", reqMsgId: msgId, info: Buffer.alloc(request.msgIds.length, 1) })
    } else if (!request._.startsWith("mt_")) {
      void Promise.resolve(this.#respond(request, this)).then((result) =>
        this.#send(Buffer.concat([words(0xf35c6d01, msgId.low, msgId.high), serialize(result)])),
      )
    }
  }

  #send(body: Uint8Array): void {
    if (!this.open || !this.#sessionId) return
    const msgId = new Long(++lastId * 4 + 1, Math.floor(Date.now() / 1000))
    const padding = Buffer.alloc(32 - (body.length % 16))
    const head = [Buffer.alloc(8), this.#sessionId, words(msgId.low, msgId.high, 1, body.length)]
    const plain = Buffer.concat([...head, body, padding])
    const messageKey = crypto.sha256(Buffer.concat([authKey.subarray(96, 128), plain])).subarray(8, 24)
    const sealed = createAesIgeForMessage(crypto, authKey, messageKey, false).encrypt(plain)
    const keyId = crypto.sha1(authKey).subarray(-8)
    this.#connection.writeIntoRx(Buffer.concat([words(24 + sealed.length), keyId, messageKey, sealed]))
  }
}

function words(...values: Array<number>): Buffer {
  return Buffer.from(Int32Array.from(values).buffer)
}

function serialize(value: any): Uint8Array {
  if (typeof value === "boolean") return words(value ? 0x997275b5 : 0xbc799737)
  if (Array.isArray(value)) return Buffer.concat([words(0x1cb5c415, value.length), ...value.map(serialize)])
  return TlBinaryWriter.serializeObject(__tlWriterMap, value)
}

/** A client has no need to read requests, so those readers are made from the schema. */
const readers = { ...__tlReaderMap }
for (const entry of createRequire(import.meta.url)("@mtcute/core/tl/api-schema.json").e) {
  if (entry.kind === "method") readers[entry.id] = (reader) => readRequest(entry, reader)
}

function readRequest(entry: any, reader: any): object {
  const request: Record<string, unknown> = { _: entry.name }
  const flags: Record<string, number> = {}
  for (const { name, type, typeModifiers: { predicate, isVector } = {} as any } of entry.arguments) {
    const [field, bit] = predicate?.split(".") ?? []
    if (type === "#") flags[name] = reader.uint()
    else if (!predicate || flags[field]! & (1 << bit)) {
      const read = () => (type === "true" ? true : /^[a-z]\w+$/.test(type) ? reader[type]() : reader.object())
      const key = name.replace(/_(.)/g, (_: string, letter: string) => letter.toUpperCase())
      request[key] = isVector ? reader.vector(read) : read()
    }
  }
  return request
}
