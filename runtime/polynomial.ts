/** Arithmetic on polynomials over GF(2): carry-less products, CRCs, and the fields of AES and SM4. */

export function carrylessProduct(a: bigint, b: bigint): bigint {
  let product = 0n;
  for (let rest = b, addend = a; rest !== 0n; rest >>= 1n, addend <<= 1n) if (rest & 1n) product ^= addend;
  return product;
}

/** The low word of the carry-less product of two words, from ordinary products of every fourth bit, whose carries fall between. */
export function carrylessLowWord(a: number, b: number): number {
  let product = 0;
  for (let phase = 0; phase < 4; phase++) {
    let sum = 0;
    for (let own = 0; own < 4; own++)
      sum ^= Math.imul(a & (0x11111111 << own), b & (0x11111111 << ((phase - own) & 3)));
    product |= sum & (0x11111111 << phase);
  }
  return product;
}

/** The product of two halves fits in a word, and that of the lower halves does not reach the high word. */
export function carrylessHighWord(a: number, b: number): number {
  const middle = carrylessLowWord(a & 0xffff, b >>> 16) ^ carrylessLowWord(a >>> 16, b & 0xffff);
  return carrylessLowWord(a >>> 16, b >>> 16) ^ (middle >>> 16);
}

/** The remainder of one byte. It and the polynomial are bit-reversed. */
export function crcRemainder(byte: number, polynomial: number): number {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? polynomial : 0);
  return remainder;
}

/** A product in the field of bytes that `modulus` defines. */
function fieldProduct(modulus: number, a: number, b: number): number {
  let product = 0;
  for (let rest = b, addend = a; rest !== 0; rest >>= 1, addend = (addend << 1) ^ (addend & 0x80 ? modulus : 0)) {
    if (rest & 1) product ^= addend;
  }
  return product;
}

/** The inverse is the 254th power: the product of the seven repeated squares. */
function fieldInverse(modulus: number, byte: number): number {
  let inverse = 1;
  for (let step = 0, square = byte; step < 7; step++) {
    square = fieldProduct(modulus, square, square);
    inverse = fieldProduct(modulus, inverse, square);
  }
  return inverse;
}

const [AES_MODULUS, SM4_MODULUS] = [0x11b, 0x1f5];

export const aesProduct = (a: number, b: number): number => fieldProduct(AES_MODULUS, a, b);
export const aesInverse = (byte: number): number => fieldInverse(AES_MODULUS, byte);

/** The map that the S-box applies to an inverse. */
export function aesAffine(byte: number): number {
  const spread = byte ^ (byte << 1) ^ (byte << 2) ^ (byte << 3) ^ (byte << 4);
  return (spread ^ (spread >> 8) ^ 0x63) & 255;
}

export function aesSubstitute(byte: number): number {
  return aesAffine(aesInverse(byte));
}

/** SM4's S-box is an inverse too, with one affine map both before and after it. */
export function sm4Substitute(byte: number): number {
  const affine = (x: number): number => {
    const spread = x ^ (x << 1) ^ (x << 3) ^ (x << 6) ^ (x << 7);
    return (spread ^ (spread >> 8) ^ 0xd3) & 255;
  };
  return affine(fieldInverse(SM4_MODULUS, affine(byte)));
}
