/** The binary format around a few functions. */

import { type Assembled, TYPE_CODES, Writer } from "./assemble.js";
import { unsignedBytes } from "./opcodes.js";
import type { ValueType } from "./template.js";

export type Signature = readonly [parameters: readonly ValueType[], result: ValueType];

/** Its imports are `env.memory`, `env.helper` and `env.table`. Function `n` is exported under that number. */
export interface Outline {
  readonly signatures: readonly Signature[];
  readonly hasMemory?: boolean;
  readonly hasTable?: boolean;
  /** The signature of the imported function, if there is one. It is function 0. */
  readonly helper?: number;
}

const Section = { Custom: 0, Type: 1, Import: 2, Function: 3, Export: 7, Code: 10 } as const;
const Kind = { Function: 0, Table: 1, Memory: 2 } as const;
const [FUNCTION_TYPE, FUNCREF] = [0x60, 0x70];
const PREAMBLE = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

type Bytes = readonly number[];

const list = (entries: readonly Bytes[]): Bytes => unsignedBytes(entries.length).concat(...entries);
const name = (text: string): Bytes => list([...text].map((character) => [character.charCodeAt(0)]));
const types = (values: readonly ValueType[]): Bytes => list(values.map((type) => [TYPE_CODES[type]]));
const imported = (field: string, ...description: Bytes): Bytes => name("env").concat(name(field), description);

const HINTS = name("metadata.code.branch_hint");

export function makeModule(
  { signatures, hasMemory, hasTable, helper }: Outline,
  functions: readonly (readonly [signature: number, body: Assembled])[],
): Uint8Array<ArrayBuffer> {
  const imports: Bytes[] = [];
  if (hasMemory) imports.push(imported("memory", Kind.Memory, 0, 0));
  if (hasTable) imports.push(imported("table", Kind.Table, FUNCREF, 0, 0));
  if (helper !== undefined) imports.push(imported("helper", Kind.Function, helper));
  const first = helper === undefined ? 0 : 1;
  const [out, hints, code] = [new Writer(), new Writer(), new Writer()];
  // An engine that does not know this section ignores it. One that does moves the slow paths out of line.
  hints.append(HINTS);
  hints.unsigned(functions.length);
  code.unsigned(functions.length);
  functions.forEach(([, { body, unlikely }], index) => {
    hints.unsigned(first + index);
    hints.unsigned(unlikely.length);
    for (let at = 0; at < unlikely.length; at++) {
      hints.unsigned(unlikely[at]);
      hints.byte(1);
      hints.byte(0);
    }
    code.unsigned(body.length);
    code.append(body);
  });
  const section = (id: number, content: ArrayLike<number>): void => {
    out.byte(id);
    out.unsigned(content.length);
    out.append(content);
  };
  out.append(PREAMBLE);
  section(Section.Type, list(signatures.map(([from, to]) => [FUNCTION_TYPE].concat(types(from), types([to])))));
  section(Section.Import, list(imports));
  section(Section.Function, list(functions.map(([signature]) => [signature])));
  section(
    Section.Export,
    list(functions.map((_, at) => name(String(at)).concat(Kind.Function, unsignedBytes(first + at)))),
  );
  section(Section.Custom, hints.bytes);
  section(Section.Code, code.bytes);
  return out.bytes;
}

export function instantiateModule<Exports>(
  bytes: Uint8Array<ArrayBuffer>,
  env: WebAssembly.ModuleImports = {},
): Exports {
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), { env }).exports as Exports;
}
