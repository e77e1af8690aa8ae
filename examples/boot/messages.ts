// What the page and its worker say to each other.

/** The page's first message. */
export interface Boot {
  readonly kernel: Blob;
  readonly initrd: Blob;
  readonly commandLine: string;
  readonly memoryMiB: number;
  readonly cores: number;
}

export type ToWorker = { readonly boot: Boot } | { readonly keys: string };
export type FromWorker = { readonly output: Uint8Array } | { readonly status: string };
