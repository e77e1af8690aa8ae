// What the two drivers have in common. Each is run as `DRIVER SCENARIO CODE_FILE`, and prints one `Outcome` as JSON.

/**
 * - "run" times the code's one run, on the process's first processor.
 * - "create" times making a processor, mapping its memory and running the code, as the mean of many.
 */
export type Scenario = "run" | "create";

export interface Outcome {
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  /** X0 to X30 and the first doubleword of data after the run, in hexadecimal. Both drivers must agree on it. */
  readonly state: string;
}
