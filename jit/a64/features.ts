/** The optional parts of the architecture, by the lower-case form of Arm's `FEAT_` names. */
export const FEATURE_NAMES = [
  "aes",
  "afp",
  "bf16",
  "crc32",
  "dit",
  "dotprod",
  "fcma",
  "fhm",
  "flagm",
  "flagm2",
  "fp16",
  "frintts",
  "i8mm",
  "jscvt",
  "lrcpc",
  "lrcpc2",
  "lse",
  "pmull",
  "rdm",
  "rpres",
  "sha1",
  "sha256",
  "sha3",
  "sha512",
  "sve",
] as const;

export type Feature = (typeof FEATURE_NAMES)[number];
export type Features = Readonly<Record<Feature, boolean>>;

/** Where an ID register cannot show a feature without another, turning off the other turns off both. */
const PREREQUISITES: Partial<Record<Feature, Feature>> = {
  fhm: "fp16",
  flagm2: "flagm",
  lrcpc2: "lrcpc",
  pmull: "aes",
  rpres: "afp",
  sha512: "sha256",
};

/** Every feature but those switched off, and those that need them. */
export function resolveFeatures(switches: Partial<Features> = {}): Features {
  const isOn = (name: Feature | undefined): boolean =>
    name === undefined || (switches[name] !== false && isOn(PREREQUISITES[name]));
  return Object.fromEntries(FEATURE_NAMES.map((name) => [name, isOn(name)])) as Features;
}

/** All that an instruction's meaning depends on, apart from its word and the machine's state. */
export interface Architecture {
  readonly features: Features;
  /** The SVE vector length, in units of 128 bits. */
  readonly granules: number;
}
