const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** The bytes that the build has put in the source as text. Some hosts, such as audio worklets, have no `atob`. */
export function decodeBase64(text: string): Uint8Array<ArrayBuffer> {
  // Node's own decoder is many times faster than a loop that V8 has yet to optimise.
  if (globalThis.Buffer !== undefined) return globalThis.Buffer.from(text, "base64");
  const values = new Uint8Array(128);
  for (let digit = 0; digit < 64; digit++) values[DIGITS.charCodeAt(digit)] = digit;
  const bytes = new Uint8Array((text.length / 4) * 3);
  for (let at = 0, to = 0; at < text.length; at += 4, to += 3) {
    let bits = 0;
    for (let digit = at; digit < at + 4; digit++) bits = (bits << 6) | values[text.charCodeAt(digit)];
    bytes[to] = bits >> 16;
    bytes[to + 1] = bits >> 8;
    bytes[to + 2] = bits;
  }
  return bytes.subarray(0, bytes.length - (text.endsWith("==") ? 2 : text.endsWith("=") ? 1 : 0));
}
