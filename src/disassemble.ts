import { createRequire } from "node:module";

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

/** Capstone takes a fifth of a second to load, so only the commands that show instructions do this. */
export async function loadDisassembler(): Promise<Disassembler> {
  const library: Capstone = await createRequire(import.meta.url)("@alexaltea/capstone-js")();
  const capstone = new library.Capstone(library.ARCH_ARM64, library.MODE_LITTLE_ENDIAN);
  return (word, address) => {
    try {
      const [{ mnemonic, op_str: operands }] = capstone.disasm(new Uint8Array(Uint32Array.of(word).buffer), address);
      return `${mnemonic} ${operands}`.trim();
    } catch {
      // Capstone's way of saying that it does not know the word.
      return `.inst 0x${wordText(word)}`;
    }
  };
}

export function wordText(word: number): string {
  return (word >>> 0).toString(16).padStart(8, "0");
}
