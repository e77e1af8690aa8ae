/** The fields of a saved machine, which are little-endian, and the errors for one that cannot be loaded. */

export function damaged(detail: string): never {
  throw new RangeError(`bytes are a damaged saved machine: ${detail}`);
}

export function incompatible(detail: string): never {
  throw new RangeError(`bytes are a saved machine that this Cpu cannot load: ${detail}`);
}

/** Collects pieces without copying them, since they may be the guest's whole memory. */
export class Writer {
  length = 0;
  private readonly pieces: Uint8Array[] = [];

  bytes(piece: Uint8Array): this {
    this.pieces.push(piece);
    this.length += piece.length;
    return this;
  }

  /** A negative value wraps. */
  integer(size: number, value: bigint | number): this {
    const piece = new Uint8Array(size);
    for (let index = 0, rest = BigInt(value); index < size; index++, rest >>= 8n) piece[index] = Number(rest & 255n);
    return this.bytes(piece);
  }

  ascii(text: string): this {
    return this.bytes(Uint8Array.from(text, (character) => character.charCodeAt(0)));
  }

  name(text: string): this {
    return this.integer(1, text.length).ascii(text);
  }

  append(other: Writer): this {
    for (const piece of other.pieces) this.bytes(piece);
    return this;
  }

  join(): Uint8Array {
    const joined = new Uint8Array(this.length);
    let offset = 0;
    for (const piece of this.pieces) {
      joined.set(piece, offset);
      offset += piece.length;
    }
    return joined;
  }
}

export class Reader {
  private offset = 0;

  /** @param subject what to call these bytes in an error */
  constructor(
    private readonly source: Uint8Array,
    private readonly subject: string,
  ) {}

  get hasMore(): boolean {
    return this.offset < this.source.length;
  }

  bytes(size: number): Uint8Array {
    if (size > this.source.length - this.offset) damaged(`${this.subject} ends in the middle of a field`);
    this.offset += size;
    return this.source.subarray(this.offset - size, this.offset);
  }

  integer(size: number): bigint {
    return this.bytes(size).reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  }

  /** An integer of up to 4 bytes. */
  count(size: number): number {
    return Number(this.integer(size));
  }

  ascii(size: number): string {
    return String.fromCharCode(...this.bytes(size));
  }

  name(): string {
    return this.ascii(this.count(1));
  }
}
