// Text, pictures and sound for the Debian programs. The same size always gives the same bytes.
import { randomSource } from "./random.js";

/** Lines of made-up words, a few of them common and most of them rare, with phrases that recur. */
export function text(size: number): Buffer {
  const random = randomSource();
  const skewed = (list: ArrayLike<string>): string => list[Math.floor(list.length ** random()) - 1];
  const some = (most: number, make: () => string): string[] =>
    Array.from({ length: 2 + Math.floor(random() * (most - 1)) }, make);
  const letters = "etaoinshrdlcumwfgypbvkjxqz ";
  const words = Array.from({ length: 20_000 }, () => some(9, () => skewed(letters)).join(""));
  const phrases = Array.from({ length: 50_000 }, () => some(4, () => skewed(words)).join(" "));
  const bytes = Buffer.alloc(size, "\n");
  for (let at = 0; at < size; ) {
    at += bytes.write(`${Math.floor(random() * 1e5)} ${some(5, () => skewed(phrases)).join(" ")}\n`, at);
  }
  return bytes;
}

/** A PPM picture with gradients, edges and grain. */
export function picture(size: number): Buffer {
  const random = randomSource();
  const width = 4096;
  const height = Math.ceil(size / (3 * width));
  const pixels = new Uint8ClampedArray(3 * width * height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const shade = 110 + 70 * Math.sin(x / 37 + 3 * Math.sin(y / 53)) + ((x >> 5) & (y >> 4) & 1) * 40;
      const grain = 24 * random();
      for (let channel = 0; channel < 3; channel++)
        pixels[at++] = shade + grain + (channel - 1) * ((x + y) % 200) * 0.2;
    }
  }
  return Buffer.concat([Buffer.from(`P6\n${width} ${height}\n255\n`), new Uint8Array(pixels.buffer)]);
}

/** A WAV file of chords and hiss: 16-bit stereo at 44.1 kHz. */
export function sound(size: number): Buffer {
  const random = randomSource();
  const samples = Int16Array.from({ length: 2 * (size >> 2) }, (_, index) => {
    const phase = (index >> 1) * 0.03 * 2 ** (((index >> 15) % 7) / 5);
    return 9000 * Math.sin(phase + (index & 1)) + 4000 * Math.sin(2.51 * phase) + 500 * random();
  });
  const header = Buffer.from("RIFF....WAVEfmt ....................data....");
  const fields = { 4: 36 + samples.byteLength, 16: 16, 20: 0x2_0001, 24: 44100, 28: 4 * 44100, 32: 0x10_0004 };
  for (const [at, value] of Object.entries({ ...fields, 40: samples.byteLength })) header.writeUInt32LE(value, +at);
  return Buffer.concat([header, new Uint8Array(samples.buffer)]);
}
