/** The text of one word at an address. */
export type Disassembler = (word: number, address: number) => string;

interface Capstone {
  readonly ARCH_ARM64: number;
  readonly MODE_LITTLE_ENDIAN: number;
  readonly Capstone: new (
    architecture: number,
    mode: number,
  ) => { disasm(bytes: Uint8Array, address: number): { mnemonic: string; op_str: string }[] };
}

/** Not a literal, so that a bundler leaves it out: it is 3 MB, and finds its WebAssembly beside itself. */
const PACKAGE = ["@alexaltea", "capstone-js"].join("/");

/**
 * Capstone takes a fifth of a second to load, so only what shows instructions does this.
 *
 * @param createCapstone what capstone.js defines, for a host that cannot import packages: `MCapstone` in a browser
 */
export async function loadDisassembler(createCapstone?: () => Promise<unknown>): Promise<Disassembler> {
  const create = createCapstone ?? (await import(/* @vite-ignore */ /* webpackIgnore: true */ PACKAGE)).default;
  const library: Capstone = await create();
  const capstone = new library.Capstone(library.ARCH_ARM64, library.MODE_LITTLE_ENDIAN);
  return (word, address) => {
    try {
      const [{ mnemonic, op_str: operands }] = capstone.disasm(new Uint8Array(Uint32Array.of(word).buffer), address);
      return `${mnemonic} ${operands}`.trim();
    } catch {
      // Capstone's way of saying that it does not know the word.
      return streamingLengthText(word) ?? `.inst 0x${wordText(word)}`;
    }
  };
}

/** RDSVL, ADDSVL and ADDSPL, which are the only instructions of SME that Capstone lacks. */
function streamingLengthText(word: number): string | undefined {
  const [d, n, count] = [word & 31, (word >> 16) & 31, (word << 21) >> 26];
  const name = (register: number, last: string): string => (register === 31 ? last : `x${register}`);
  if (word >>> 11 === 0x04bf5800 >>> 11) return `rdsvl ${name(d, "xzr")}, #${count}`;
  if ((word & 0xffa0f800) !== 0x04205800) return undefined;
  return `${word & (1 << 22) ? "addspl" : "addsvl"} ${name(d, "sp")}, ${name(n, "sp")}, #${count}`;
}

export function wordText(word: number): string {
  return (word >>> 0).toString(16).padStart(8, "0");
}
