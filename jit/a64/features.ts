/** The optional parts of the architecture, by the lower-case form of Arm's `FEAT_` names. */
export const FEATURE_NAMES = [
  "aes",
  "afp",
  "bf16",
  "crc32",
  "dit",
  "dotprod",
  "dpb",
  "f32mm",
  "f64mm",
  "fcma",
  "fhm",
  "flagm",
  "flagm2",
  "fp16",
  "frintts",
  "i8mm",
  "jscvt",
  "lor",
  "lrcpc",
  "lrcpc2",
  "lse",
  "lse2",
  "pauth",
  "pmull",
  "rdm",
  "rpres",
  "sha1",
  "sha256",
  "sha3",
  "sha512",
  "sm3",
  "sm4",
  "sme",
  "sme_f64f64",
  "sme_fa64",
  "sme_i16i64",
  "sve",
  "sve2",
  "sve_aes",
  "sve_bitperm",
  "sve_pmull128",
  "sve_sha3",
  "sve_sm4",
] as const;

export type Feature = (typeof FEATURE_NAMES)[number];
export type Features = Readonly<Record<Feature, boolean>>;

/** Where the architecture has no feature without some others, turning off any of those turns it off too. */
const PREREQUISITES: Partial<Record<Feature, readonly Feature[]>> = {
  f32mm: ["sve"],
  f64mm: ["sve"],
  fhm: ["fp16"],
  flagm2: ["flagm"],
  lrcpc2: ["lrcpc"],
  lse2: ["lse"],
  pmull: ["aes"],
  rpres: ["afp"],
  sha512: ["sha256"],
  sme: ["bf16", "fcma", "fhm"],
  sme_f64f64: ["sme"],
  sme_fa64: ["sme", "sve2"],
  sme_i16i64: ["sme"],
  sve2: ["sve"],
  sve_aes: ["sve2", "aes"],
  sve_bitperm: ["sve2"],
  sve_pmull128: ["sve_aes", "pmull"],
  sve_sha3: ["sve2", "sha3"],
  sve_sm4: ["sve2", "sm4"],
};

/** Every feature but those switched off, and those that need them. */
export function resolveFeatures(switches: Partial<Features> = {}): Features {
  // SME goes with SVE2, or with no SVE at all. That makes SVE's words trap rather than be undefined, so it must be asked for.
  const allowsSme = (): boolean => isOn("sve2") || (switches.sme === true && !isOn("sve"));
  const isOn = (name: Feature): boolean =>
    switches[name] !== false && (PREREQUISITES[name] ?? []).every(isOn) && (name !== "sme" || allowsSme());
  return Object.fromEntries(FEATURE_NAMES.map((name) => [name, isOn(name)])) as Features;
}

export interface SystemVariant {
  readonly level: 0 | 1;
  /** PSTATE.SP. */
  readonly stack: 0 | 1;
  /** Whether every access must be aligned. */
  readonly isStrict: boolean;
}

/** All that an instruction's meaning depends on, apart from its word and the machine's state. */
export interface Architecture {
  readonly features: Features;
  /** The current vector length, in units of 128 bits: SVE's, or in streaming mode SME's. */
  readonly granules: number;
  /** SME's vector length, in either mode. */
  readonly streamingGranules: number;
  /** Whether it is streaming mode without FEAT_SME_FA64 enabled, which ignores FPCR.NEP and the trap enables. */
  readonly isRestricted?: boolean;
  /** The keys of pointer authentication that are enabled, with a bit for each. A new core has none. */
  readonly enabledKeys?: number;
  /** Only in system mode. */
  readonly system?: SystemVariant;
}
