/** The binary format around a few functions. */

import { type Assembled, TYPE_CODES, Writer } from "./assemble.js";
import { unsignedBytes } from "./opcodes.js";
import type { ValueType } from "./template.js";

export type Signature = readonly [parameters: readonly ValueType[], result: ValueType];

/** Its imports are `env.memory`, `env.helper` and `env.table`. Function `n` is exported under that number. */
export interface Outline {
  readonly signatures: readonly Signature[];
  /** The signature of the imported function, which is function 0. Undefined for a module that imports nothing. */
  readonly helper?: number;
  readonly hasTable?: boolean;
  /** The signature of each function of its own. */
  readonly functions: readonly number[];
}

const Section = { Custom: 0, Type: 1, Import: 2, Function: 3, Export: 7, Code: 10 } as const;
const Kind = { Function: 0, Table: 1, Memory: 2 } as const;
const [FUNCTION_TYPE, FUNCREF] = [0x60, 0x70];
const PREAMBLE = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

type Bytes = readonly number[];

const list = (entries: readonly Bytes[]): Bytes => [...unsignedBytes(entries.length), ...entries.flat()];
const name = (text: string): Bytes => list([...text].map((character) => [character.charCodeAt(0)]));
const section = (id: number, content: Bytes): Bytes => [id, ...unsignedBytes(content.length), ...content];
const types = (values: readonly ValueType[]): Bytes => list(values.map((type) => [TYPE_CODES[type]]));
const imported = (field: string, ...description: Bytes): Bytes => [...name("env"), ...name(field), ...description];

/** Returns a function that makes modules of one outline. */
export function moduleMaker({
  signatures,
  helper,
  hasTable,
  functions,
}: Outline): (...bodies: Assembled[]) => Uint8Array<ArrayBuffer> {
  const imports =
    helper === undefined ? [] : [imported("memory", Kind.Memory, 0, 0), imported("helper", Kind.Function, helper)];
  if (hasTable) imports.push(imported("table", Kind.Table, FUNCREF, 0, 0));
  const first = helper === undefined ? 0 : 1;
  const head = Uint8Array.from([
    ...PREAMBLE,
    ...section(Section.Type, list(signatures.map(([from, to]) => [FUNCTION_TYPE, ...types(from), ...types([to])]))),
    ...section(Section.Import, list(imports)),
    ...section(Section.Function, list(functions.map((signature) => [signature]))),
    ...section(
      Section.Export,
      list(functions.map((_, index) => [...name(String(index)), Kind.Function, first + index])),
    ),
  ]);
  // An engine that does not know this section ignores it. One that does moves the slow paths out of line.
  const hintsName = name("metadata.code.branch_hint");
  return (...bodies) => {
    const [out, hints, code] = [new Writer(), new Writer(), new Writer()];
    hints.append(hintsName);
    hints.unsigned(bodies.length);
    code.unsigned(bodies.length);
    bodies.forEach(({ body, unlikely }, index) => {
      hints.unsigned(first + index);
      hints.unsigned(unlikely.length);
      for (const offset of unlikely) {
        hints.unsigned(offset);
        hints.byte(1);
        hints.byte(0);
      }
      code.unsigned(body.length);
      code.append(body);
    });
    out.append(head);
    for (const [id, content] of [
      [Section.Custom, hints],
      [Section.Code, code],
    ] as const) {
      out.byte(id);
      out.unsigned(content.length);
      out.append(content.bytes);
    }
    return out.bytes;
  };
}

export function instantiateModule<Exports>(
  bytes: Uint8Array<ArrayBuffer>,
  env: WebAssembly.ModuleImports = {},
): Exports {
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), { env }).exports as Exports;
}
