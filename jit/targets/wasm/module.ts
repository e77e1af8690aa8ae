/** The binary format around a few functions. */

import { type Assembled, TYPE_CODES, Writer } from "./assemble.js";
import { unsignedBytes } from "./opcodes.js";
import type { ValueType } from "./template.js";

export type Signature = readonly [parameters: readonly ValueType[], result: ValueType];

/** Its imports are `env.memory`, `env.table` and `env.callee`. An exported function has its position as its name. */
export interface Outline {
  readonly signatures: readonly Signature[];
  readonly hasMemory?: boolean;
  readonly hasTable?: boolean;
  /** The signature of the imported function, if there is one. It is function 0. */
  readonly callee?: number;
  /** How many of the last functions are not exported, but put at the start of the table. */
  readonly tabled?: number;
}

const Section = { Custom: 0, Type: 1, Import: 2, Function: 3, Export: 7, Element: 9, Code: 10 } as const;
const Kind = { Function: 0, Table: 1, Memory: 2 } as const;
const [FUNCTION_TYPE, FUNCREF] = [0x60, 0x70];
const PREAMBLE = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

/** The head of an element segment: table 0, from `i32.const 0`. */
const AT_START_OF_TABLE = [0, 0x41, 0, 0x0b];

type Bytes = readonly number[];

const list = (entries: readonly Bytes[]): Bytes => unsignedBytes(entries.length).concat(...entries);
const name = (text: string): Bytes => list([...text].map((character) => [character.charCodeAt(0)]));
const types = (values: readonly ValueType[]): Bytes => list(values.map((type) => [TYPE_CODES[type]]));
const imported = (field: string, ...description: Bytes): Bytes => name("env").concat(name(field), description);

const HINTS = name("metadata.code.branch_hint");

export function makeModule(
  { signatures, hasMemory, hasTable, callee, tabled = 0 }: Outline,
  functions: readonly (readonly [signature: number, body: Assembled])[],
): Uint8Array<ArrayBuffer> {
  const imports: Bytes[] = [];
  if (hasMemory) imports.push(imported("memory", Kind.Memory, 0, 0));
  if (hasTable) imports.push(imported("table", Kind.Table, FUNCREF, 0, 0));
  if (callee !== undefined) imports.push(imported("callee", Kind.Function, callee));
  const first = callee === undefined ? 0 : 1;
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
  const numbers = functions.map((_, at) => unsignedBytes(first + at));
  const exported = numbers.splice(0, functions.length - tabled);
  section(Section.Export, list(exported.map((number, at) => name(String(at)).concat(Kind.Function, number))));
  if (tabled > 0) section(Section.Element, list([AT_START_OF_TABLE.concat(list(numbers))]));
  section(Section.Custom, hints.bytes);
  section(Section.Code, code.bytes);
  return out.bytes;
}

export function instantiateModule<Exports>(module: WebAssembly.Module, env: WebAssembly.ModuleImports = {}): Exports {
  return new WebAssembly.Instance(module, { env }).exports as Exports;
}
