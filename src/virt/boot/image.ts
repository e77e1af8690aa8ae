/** The arm64 kernel's `Image` format. */

/** A kernel cannot be booted as it was asked to be. The message is one line, for the user. */
export class BootError extends Error {
  override readonly name = "BootError";
}

export interface Image {
  readonly bytes: Uint8Array;
  /** Where it must lie, from a multiple of 2 MiB. */
  readonly offset: number;
  /** How much memory it takes, with its zeroed data. */
  readonly size: number;
}

const Header = { TEXT_OFFSET: 8, IMAGE_SIZE: 16, FLAGS: 24, MAGIC: 56, PE_HEADER: 60, SIZE: 64 } as const;
/** The offset of kernels so old that their header has no size. */
const OLD_TEXT_OFFSET = 0x8_0000;
const BIG_ENDIAN = 1;
const PAGE_KIB = [4, 4, 16, 64];

/** What is often mistaken for an Image, by a signature and its offset. */
const OTHER_KINDS: readonly (readonly [offset: number, signature: string, kind: string])[] = [
  [0, "\x7fELF", "an ELF file"],
  [4, "zimg", "an EFI program with a compressed kernel inside"],
  [0x202, "HdrS", "an x86 kernel"],
  [0x24, "\x18\x28\x6f\x01", "a 32-bit Arm kernel"],
  [0, "\x27\x05\x19\x56", "a U-Boot image"],
  [0, "\xfd7zXZ", "compressed with xz"],
  [0, "\x28\xb5\x2f\xfd", "compressed with zstd"],
  [0, "07070", "a cpio archive, such as an initrd"],
];

const hasAt = (bytes: Uint8Array, offset: number, signature: string): boolean =>
  [...signature].every((character, index) => bytes[offset + index] === character.charCodeAt(0));

/** Stops at `limit` bytes, since a small file can unpack to any size. */
async function gunzip(packed: Uint8Array, limit: number): Promise<Uint8Array> {
  const reader = new Blob([packed.slice()]).stream().pipeThrough(new DecompressionStream("gzip")).getReader();
  const damaged = (): never => {
    throw new BootError("the kernel's gzip data is damaged or cut short");
  };
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for (let size = 0; size <= limit; ) {
    const { value } = await reader.read().catch(damaged);
    if (value === undefined) return new Uint8Array(await new Blob(chunks).arrayBuffer());
    chunks.push(value);
    size += value.length;
  }
  await reader.cancel();
  throw new BootError(`too little memory: the kernel unpacks to more than the machine's ${limit / 2 ** 20} MiB`);
}

/** An Image that is also an EFI program lists its sections, and so says how long its file should be. */
function isCutShort(bytes: Uint8Array, view: DataView): boolean {
  const pe = view.getUint32(Header.PE_HEADER, true);
  if (!hasAt(bytes, 0, "MZ") || pe === 0) return false;
  if (pe + 24 > bytes.length) return true;
  if (!hasAt(bytes, pe, "PE\0\0")) return false;
  const end = pe + 24 + view.getUint16(pe + 20, true) + 40 * view.getUint16(pe + 6, true);
  // A section's entry has its size in the file, and then its position there, 24 and 20 bytes from its end.
  return end > bytes.length || view.getUint32(end - 24, true) + view.getUint32(end - 20, true) > bytes.length;
}

/** Reads an Image, plain or gzipped. `limit` is the size of the machine's memory. */
export async function readImage(file: Uint8Array, limit: number): Promise<Image> {
  const bytes = hasAt(file, 0, "\x1f\x8b") ? await gunzip(file, limit) : file;
  if (bytes.length < Header.SIZE || !hasAt(bytes, Header.MAGIC, "ARM\x64")) {
    const kind = OTHER_KINDS.find(([offset, signature]) => hasAt(bytes, offset, signature))?.[2];
    throw new BootError(`the kernel is not an arm64 Linux Image, plain or gzipped${kind ? `: it is ${kind}` : ""}`);
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (isCutShort(bytes, view)) throw new BootError("the kernel is cut short: its header describes a longer file");
  const [offset, size] = [Header.TEXT_OFFSET, Header.IMAGE_SIZE].map((at) => Number(view.getBigUint64(at, true)));
  const flags = bytes[Header.FLAGS];
  const pageKib = PAGE_KIB[(flags >> 1) & 3];
  if (flags & BIG_ENDIAN) throw new BootError("the kernel is big-endian, and the machine is only little-endian");
  if (pageKib !== 4)
    throw new BootError(`the kernel is built for ${pageKib} KiB pages, and the machine has only 4 KiB ones`);
  return { bytes, offset: size === 0 ? OLD_TEXT_OFFSET : offset, size: Math.max(size, bytes.length) };
}
