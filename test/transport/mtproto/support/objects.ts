import { Long, type tl } from "@mtcute/core"

export const token = "123456:simulated-token-0123456789abcdefghi"
export const date = 1_900_000_000
export const long = (value: number | string) => Long.fromString(String(value))

export const bot: tl.RawUser = {
  _: "user",
  id: 123_456,
  accessHash: long(1),
  bot: true,
  self: true,
  firstName: "Demo Bot",
  username: "DemoBot",
  botInfoVersion: 1,
}
export const ann: tl.RawUser = { _: "user", id: 1001, accessHash: long(11), firstName: "Ann", langCode: "en" }
export const bob: tl.RawUser = { _: "user", id: 2 ** 39, accessHash: long(12), firstName: "Bob" }

const photoless = { photo: { _: "chatPhotoEmpty" }, date } as const
export const group: tl.RawChat = { _: "chat", id: 42, title: "Group", participantsCount: 2, version: 1, ...photoless }
/** It has the same bare id as Ann. */
export const forum: tl.RawChannel = {
  _: "channel",
  id: 1001,
  accessHash: long(21),
  title: "Forum",
  megagroup: true,
  forum: true,
  ...photoless,
}
export const club: tl.RawChannel = {
  _: "channel",
  id: 88,
  accessHash: long(22),
  title: "Club",
  megagroup: true,
  ...photoless,
}
export const news: tl.RawChannel = {
  _: "channel",
  id: 99,
  accessHash: long(23),
  title: "News",
  username: "the_news",
  broadcast: true,
  ...photoless,
}

export function peerOf(peer: tl.RawUser | tl.RawChat | tl.RawChannel): tl.TypePeer {
  if (peer._ === "user") return { _: "peerUser", userId: peer.id }
  return peer._ === "chat" ? { _: "peerChat", chatId: peer.id } : { _: "peerChannel", channelId: peer.id }
}

const stored = { accessHash: long(5), fileReference: Uint8Array.of(1, 2, 3), date, dcId: 2 }

export const photo: tl.RawPhoto = {
  _: "photo",
  id: long("5000000000000000001"),
  ...stored,
  sizes: [
    { _: "photoStrippedSize", type: "i", bytes: Uint8Array.of(1, 2, 3) },
    { _: "photoSizeProgressive", type: "y", w: 1280, h: 960, sizes: [100, 9000] },
    { _: "photoSize", type: "m", w: 320, h: 240, size: 500 },
  ],
}

export function document(mimeType: string, ...attributes: Array<tl.TypeDocumentAttribute>): tl.RawMessageMediaDocument {
  return {
    _: "messageMediaDocument",
    document: { _: "document", id: long("6000000000000000001"), ...stored, mimeType, size: 3000, attributes },
  }
}

export const point: tl.RawGeoPoint = { _: "geoPoint", lat: 52.5, long: 13.4, accessHash: long(0) }

export function rpcError(errorCode: number, errorMessage: string) {
  return { _: "mt_rpc_error", errorCode, errorMessage }
}

/** The same people and chats, as the Bot API shows them. */
export const shown = {
  bot: { id: 123_456, is_bot: true, first_name: "Demo Bot", username: "DemoBot" },
  ann: { id: 1001, is_bot: false, first_name: "Ann", language_code: "en" },
  bob: { id: 2 ** 39, is_bot: false, first_name: "Bob" },
  private: { id: 1001, type: "private", first_name: "Ann" },
  group: { id: -42, type: "group", title: "Group" },
  forum: { id: -1_000_000_001_001, type: "supergroup", title: "Forum", is_forum: true },
  club: { id: -1_000_000_000_088, type: "supergroup", title: "Club" },
  news: { id: -1_000_000_000_099, type: "channel", title: "News", username: "the_news" },
} as const
