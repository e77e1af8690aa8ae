/** The outside of a saved machine: a header, tagged sections and a checksum. docs/saved-machines.md has the format. */

import { describe } from "../arguments.js";
import { damaged, incompatible, Reader, Writer } from "./bytes.js";

const MAGIC = "A64JITSM";
/** Version 2 is version 1 with one more section. It is written only for a machine that needs that. */
const [FIRST_VERSION, LAST_VERSION] = [1, 2];
export const VERSION_2_TAG = "STRM";
const [HEADER_SIZE, TAG_SIZE, CHECKSUM_SIZE] = [16, 4, 4];

/** The CRC-32 of zip and PNG. */
function checksum(bytes: Uint8Array): number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
    return remainder;
  });
  let crc = -1;
  for (let index = 0; index < bytes.length; index++) crc = table[(crc ^ bytes[index]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

export function pack(sections: Readonly<Record<string, Writer>>): Uint8Array {
  const body = new Writer();
  for (const [tag, section] of Object.entries(sections)) body.ascii(tag).integer(4, section.length).append(section);
  const length = HEADER_SIZE + body.length + CHECKSUM_SIZE;
  const header = new Writer()
    .ascii(MAGIC)
    .integer(4, VERSION_2_TAG in sections ? LAST_VERSION : FIRST_VERSION)
    .integer(4, length);
  const bytes = header.append(body).integer(CHECKSUM_SIZE, 0).join();
  new DataView(bytes.buffer).setUint32(length - CHECKSUM_SIZE, checksum(bytes.subarray(0, -CHECKSUM_SIZE)), true);
  return bytes;
}

function checkedBody(bytes: Uint8Array): [body: Reader, version: number] {
  const start = String.fromCharCode(...bytes.subarray(0, MAGIC.length));
  if (start === "" || !MAGIC.startsWith(start)) throw new RangeError("bytes are not a machine that save() wrote");
  if (bytes.length < HEADER_SIZE + CHECKSUM_SIZE) damaged(`it is truncated, at ${bytes.length} bytes`);
  const header = new Reader(bytes.subarray(MAGIC.length), "the header");
  const [version, length] = [header.count(4), header.count(4)];
  if (version < FIRST_VERSION || version > LAST_VERSION)
    incompatible(`its format is version ${version}, and only versions ${FIRST_VERSION} and ${LAST_VERSION} are known`);
  if (bytes.length < length) damaged(`it is truncated, at ${bytes.length} of ${length} bytes`);
  if (bytes.length > length) damaged(`it should be ${length} bytes long, and is ${bytes.length}`);
  const expected = new Reader(bytes.subarray(-CHECKSUM_SIZE), "the checksum").count(CHECKSUM_SIZE);
  if (checksum(bytes.subarray(0, -CHECKSUM_SIZE)) !== expected) damaged("its checksum is wrong");
  return [new Reader(bytes.subarray(HEADER_SIZE, -CHECKSUM_SIZE), "the list of sections"), version];
}

type Sections<Tag extends string> = Record<Tag, Reader> & { readonly [VERSION_2_TAG]?: Reader };

/** The sections with these tags, all of which must be there. Any other is skipped if its tag starts in lower case. */
export function unpack<Tag extends string>(bytes: Uint8Array, first: readonly Tag[]): Sections<Tag> {
  const [body, version] = checkedBody(bytes);
  const tags = version === FIRST_VERSION ? first : [...first, VERSION_2_TAG as Tag];
  const sections: Partial<Record<Tag, Reader>> = {};
  while (body.hasMore) {
    const tag = body.ascii(TAG_SIZE) as Tag;
    const contents = body.bytes(body.count(4));
    if (/^[a-z]/.test(tag)) continue;
    if (!tags.includes(tag)) incompatible(`its section ${describe(tag)} is from a later release`);
    if (sections[tag] !== undefined) damaged(`it has section ${tag} twice`);
    sections[tag] = new Reader(contents, `section ${tag}`);
  }
  for (const tag of tags)
    if (sections[tag] === undefined) damaged(`it lacks section ${tag}, which version ${version} has`);
  return sections as Sections<Tag>;
}
