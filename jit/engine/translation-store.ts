/** Where an embedder keeps translations. They are code that the host will run, so nobody else may be able to write them. */
export interface TranslationStore {
  /** What was last written under a key, or undefined. A key is lower-case letters, digits and hyphens. */
  read(key: string): Uint8Array | undefined;
  write(key: string, bytes: Uint8Array): void;
}
