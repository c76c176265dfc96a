import type { Location, Message, PhotoSize, Poll } from "@grammyjs/types"
import { _messageMediaFromTl, RawDocument, Thumbnail, type tl } from "@mtcute/core"
import { readEntities } from "../entities.ts"
import type { Peers } from "../peers.ts"

/** The fields that an attachment adds to a message; undefined for a kind that has no translation. */
export function readMedia(media: tl.TypeMessageMedia, peers: Peers): Partial<Message> | undefined {
  switch (media._) {
    case "messageMediaEmpty":
    case "messageMediaWebPage":
      return {}
    case "messageMediaPhoto":
      if (media.photo?._ !== "photo") return undefined
      return { photo: readSizes(media.photo), has_media_spoiler: media.spoiler || undefined }
    case "messageMediaDocument": {
      const file = _messageMediaFromTl(null, media)
      if (!(file instanceof RawDocument)) return undefined
      return { ...readDocument(file), has_media_spoiler: media.spoiler || undefined }
    }
    case "messageMediaGeo":
      return { location: readLocation(media.geo) }
    case "messageMediaGeoLive": {
      const { geo, period, heading, proximityNotificationRadius: radius } = media
      const location = readLocation(geo)
      return location && { location: { ...location, live_period: period, heading, proximity_alert_radius: radius } }
    }
    case "messageMediaVenue": {
      const { title, address, provider, venueId, venueType } = media
      const location = readLocation(media.geo)
      const place = {
        foursquare: { foursquare_id: venueId, foursquare_type: venueType || undefined },
        gplaces: { google_place_id: venueId, google_place_type: venueType || undefined },
      }[provider]
      return location && { location, venue: { location, title, address, ...place } }
    }
    case "messageMediaContact":
      return {
        contact: {
          phone_number: media.phoneNumber,
          first_name: media.firstName,
          last_name: media.lastName || undefined,
          vcard: media.vcard || undefined,
          user_id: media.userId || undefined,
        },
      }
    case "messageMediaDice":
      return { dice: { emoji: media.emoticon, value: media.value } }
    case "messageMediaPoll":
      return { poll: readPoll(media.poll, media.results, peers) }
    case "messageMediaStory":
      return { story: { chat: peers.chat(media.peer), id: media.id } }
    case "messageMediaInvoice": {
      const { title, description, currency, startParam, totalAmount } = media
      return {
        invoice: { title, description, currency, start_parameter: startParam, total_amount: totalAmount.toNumber() },
      }
    }
    default:
      return undefined
  }
}

/** From the smallest to the largest. */
export function readSizes(media: tl.RawPhoto | tl.RawDocument): Array<PhotoSize> {
  return ((media._ === "photo" ? media.sizes : media.thumbs) ?? [])
    .filter((size) => size._ === "photoSize" || size._ === "photoSizeProgressive")
    .map((size) => {
      const { fileId, uniqueFileId, fileSize } = new Thumbnail(media, size)
      return { file_id: fileId, file_unique_id: uniqueFileId, file_size: fileSize, width: size.w, height: size.h }
    })
    .sort((a, b) => a.width * a.height - b.width * b.height)
}

export function readLocation(geo: tl.TypeGeoPoint | undefined): Location | undefined {
  if (geo?._ !== "geoPoint") return undefined
  return { latitude: geo.lat, longitude: geo.long, horizontal_accuracy: geo.accuracyRadius }
}

export function readPoll(poll: tl.RawPoll, results: tl.RawPollResults, peers: Peers): Poll {
  const tallies = new Map(results.results?.map((tally) => [readText(tally.option), tally]))
  const options = poll.answers
    .filter((answer) => answer._ === "pollAnswer")
    .map(({ text, option }) => ({
      persistent_id: readText(option),
      text: text.text,
      text_entities: readEntities(text.entities, peers),
      voter_count: tallies.get(readText(option))?.voters ?? 0,
    }))
  const correct = options.flatMap(({ persistent_id }, index) => (tallies.get(persistent_id)?.correct ? [index] : []))
  return {
    id: poll.id.toString(),
    question: poll.question.text,
    question_entities: readEntities(poll.question.entities, peers),
    options,
    total_voter_count: results.totalVoters ?? 0,
    is_closed: poll.closed === true,
    is_anonymous: !poll.publicVoters,
    type: poll.quiz ? "quiz" : "regular",
    allows_multiple_answers: poll.multipleChoice === true,
    allows_revoting: !poll.revotingDisabled,
    members_only: poll.subscribersOnly === true,
    country_codes: poll.countriesIso2,
    correct_option_ids: correct.length > 0 ? correct : undefined,
    explanation: results.solution,
    explanation_entities: readEntities(results.solutionEntities, peers),
    open_period: poll.closePeriod,
    close_date: poll.closeDate,
  }
}

/** Payloads and button data are bytes in MTProto and text in the Bot API. */
export function readText(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString()
}

function readDocument({ raw, fileId, uniqueFileId }: RawDocument): Partial<Message> {
  const find = <N extends tl.TypeDocumentAttribute["_"]>(
    name: N,
  ): tl.FindByName<tl.TypeDocumentAttribute, N> | undefined =>
    raw.attributes.find((attribute): attribute is tl.FindByName<tl.TypeDocumentAttribute, N> => attribute._ === name)
  const file = { file_id: fileId, file_unique_id: uniqueFileId, file_size: raw.size }
  const thumbnail = readSizes(raw).at(-1)
  const named = { ...file, thumbnail, file_name: find("documentAttributeFilename")?.fileName, mime_type: raw.mimeType }
  const video = find("documentAttributeVideo")
  const audio = find("documentAttributeAudio")
  const frame = video ?? find("documentAttributeImageSize")
  const size = { width: frame?.w ?? 0, height: frame?.h ?? 0 }
  const duration = Math.ceil((video ?? audio)?.duration ?? 0)
  const sticker = find("documentAttributeSticker") ?? find("documentAttributeCustomEmoji")

  if (sticker) {
    const isEmoji = sticker._ === "documentAttributeCustomEmoji"
    return {
      sticker: {
        ...file,
        ...size,
        thumbnail,
        type: isEmoji ? "custom_emoji" : sticker.mask ? "mask" : "regular",
        is_animated: raw.mimeType === "application/x-tgsticker",
        is_video: raw.mimeType === "video/webm",
        emoji: sticker.alt || undefined,
        custom_emoji_id: isEmoji ? raw.id.toString() : undefined,
      },
    }
  }
  if (video?.roundMessage) return { video_note: { ...file, thumbnail, length: video.w, duration } }
  if (find("documentAttributeAnimated")) return { animation: { ...named, ...size, duration }, document: named }
  if (video) return { video: { ...named, ...size, duration } }
  if (audio?.voice) return { voice: { ...file, duration, mime_type: raw.mimeType } }
  if (audio) return { audio: { ...named, duration, title: audio.title, performer: audio.performer } }
  return { document: named }
}
