/** The machine that a case runs on. */

import { type Architecture, FEATURE_NAMES, type Feature, resolveFeatures } from "../../jit/architecture.js";
import { describe, oneOf } from "../arguments.js";
import { VECTOR_LENGTHS } from "../options.js";

/** Every format holds these under the same names. To add one, give it a row of `SETTINGS`, and its effect below. */
export interface Shape {
  /** In bits: SVE's, and SME's too. */
  readonly vectorLength: number;
  /** The features that are off. */
  readonly without: readonly Feature[];
  /** Whether its state has SVCR and ZA. */
  readonly sme: boolean;
  /** Whether its state has the keys of pointer authentication, which are then all enabled. */
  readonly pauth: boolean;
}

interface Setting<Value> {
  /** The simplest value. A file that does not name the setting has this, and the shrinker tries it. */
  readonly plain: Value;
  /** The first version of the replay file that has it. */
  readonly since: number;
  /** Checks a value from a file or from the host. */
  read(name: string, value: unknown): Value;
}

function readFeatures(name: string, value: unknown): Feature[] {
  if (!Array.isArray(value)) throw new TypeError(`${name} must be a list of features, not ${describe(value)}`);
  value.forEach((feature, index) => void oneOf(`${name}[${index}]`, feature, FEATURE_NAMES));
  return FEATURE_NAMES.filter((feature) => value.includes(feature));
}

export const SETTINGS: { readonly [Name in keyof Shape]: Setting<Shape[Name]> } = {
  vectorLength: { plain: 128, since: 1, read: (name, value) => oneOf(name, value, VECTOR_LENGTHS) },
  without: { plain: [], since: 2, read: readFeatures },
  sme: { plain: false, since: 3, read: (name, value) => oneOf(name, value, [true, false]) },
  pauth: { plain: false, since: 3, read: (name, value) => oneOf(name, value, [true, false]) },
};

export const SETTING_NAMES = Object.keys(SETTINGS) as (keyof Shape)[];

/** The shape that some fields name. */
export function readShape(fields: { readonly [Name in keyof Shape]?: unknown }): Shape {
  const values = SETTING_NAMES.map((name) => [name, SETTINGS[name].read(name, fields[name] ?? SETTINGS[name].plain)]);
  const shape: Shape = Object.fromEntries(values);
  for (const name of ["sme", "pauth"] as const) {
    if (shape[name] && !architectureOf(shape).features[name])
      throw new RangeError(`${name} needs a feature that is among those without`);
  }
  return shape;
}

export function architectureOf({ vectorLength, without }: Shape): Architecture {
  const features = resolveFeatures(Object.fromEntries(without.map((name) => [name, false])));
  return { features, granules: vectorLength / 128, streamingGranules: vectorLength / 128 };
}
