// What the two drivers have in common. Each is run as `DRIVER SCENARIO CODE_FILE`, and prints one `Outcome` as JSON.

/**
 * - "run" times the code's one run, on the process's first processor.
 * - "create" times making a processor, mapping its memory and running the code, as the mean of many.
 * - "restore" times putting back the registers and the three pages of data, and running the code, as the mean of many.
 *   Unicorn has no snapshots of memory, so its driver is told which pages to write back.
 * - The others time the code's second run with a callback that only counts: on every instruction, on the one at
 *   `HOOKED`, on each access to the data, on each read of the device, or on each SVC. In "svc-stop", a64jit stops and
 *   is run again; Unicorn has only its hook.
 */
export type Scenario =
  "run" | "create" | "restore" | "code-hook" | "address-hook" | "memory-hook" | "device" | "svc-stop" | "svc-hook";

export interface Outcome {
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  /** X0 to X30, the first doubleword of data and the number of callbacks, in hexadecimal. Both drivers must agree on it. */
  readonly state: string;
}
