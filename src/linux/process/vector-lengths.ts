/** The two vector lengths that a thread may choose, in bits. A process has a `Cpu` for each pair that is in use. */

export type LengthName = "vectorLength" | "streamingVectorLength";
export type Lengths = Readonly<Record<LengthName, number>>;

/** What `prctl` has set for a thread's next program, and whether that lasts for the programs after it. */
export type LengthsOnExec = Partial<Record<LengthName, { readonly bits: number; readonly lasts: boolean }>>;

export function lengthsOf({ vectorLength, streamingVectorLength }: Lengths, onExec: LengthsOnExec = {}): Lengths {
  return {
    vectorLength: onExec.vectorLength?.bits ?? vectorLength,
    streamingVectorLength: onExec.streamingVectorLength?.bits ?? streamingVectorLength,
  };
}

/** Those that are left once a program has started. */
export function lasting(onExec: LengthsOnExec): LengthsOnExec {
  return Object.fromEntries(Object.entries(onExec).filter(([, length]) => length?.lasts));
}
