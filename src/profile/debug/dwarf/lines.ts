/** A unit's table of lines: which line of which file each address was compiled from. */

import { posix } from "node:path";
import { lastAtOrBefore } from "../../counts.js";
import { Attribute, ExtendedOpcode, Form, LineContent, LineOpcode } from "./constants.js";
import type { Cursor } from "./cursor.js";
import { readNumber, type Value } from "./forms.js";
import { type Span, Spans } from "./spans.js";
import type { Unit } from "./unit.js";

/** Rows for rising addresses, as three columns. */
interface Sequence extends Span {
  readonly addresses: readonly number[];
  readonly files: readonly number[];
  readonly lines: readonly number[];
}

/** A file or a folder, whose name is read when it is needed. */
interface Path {
  name?: Value;
  folder: number;
}

const joined = (folder: string, name: string): string => (name.startsWith("/") ? name : posix.join(folder, name));

export class LineTable {
  private readonly folders: Path[];
  private readonly files: Path[];
  private readonly paths = new Map<number, string | undefined>();
  private readonly sequences: Spans<Sequence>;

  constructor(
    private readonly unit: Unit,
    position: number,
  ) {
    const cursor = unit.cursor("line", position);
    const end = cursor.unitEnd();
    const version = cursor.unsigned(2);
    if (version < 2 || version > 5) throw new RangeError(`line table version ${version} is unknown`);
    if (version === 5) cursor.position += 2;
    const program = cursor.offset() + cursor.position;
    const step = cursor.u8();
    cursor.position += version < 4 ? 1 : 2;
    const [lineBase, lineRange, opcodeBase] = [(cursor.u8() << 24) >> 24, cursor.u8(), cursor.u8()];
    const operandCounts = Array.from({ length: opcodeBase - 1 }, () => cursor.u8());
    this.folders = version === 5 ? readPaths(cursor, end) : readOldPaths(cursor, false);
    this.files = version === 5 ? readPaths(cursor, end) : readOldPaths(cursor, true);
    cursor.position = program;
    const sequences = run(cursor, end, { step, lineBase, lineRange, operandCounts });
    this.sequences = new Spans(sequences.filter(({ start }) => start >= unit.sections.lowestCode));
  }

  at(address: number): { file: number; line: number } | undefined {
    const sequence = this.sequences.at(address);
    if (sequence === undefined) return undefined;
    const row = lastAtOrBefore(sequence.addresses, address);
    return { file: sequence.files[row], line: sequence.lines[row] };
  }

  pathOf(index: number): string | undefined {
    if (!this.paths.has(index)) {
      const { unit } = this;
      const file: Path | undefined = this.files[index];
      const name = unit.text(file?.name, "line");
      const base = unit.text(unit.root.get(Attribute.CompDir)) ?? "";
      // Folder 0 is that of the compilation itself, which may be a relative path.
      const folder = unit.text(this.folders[file?.folder]?.name, "line") ?? base;
      this.paths.set(index, name && posix.normalize(joined(file.folder === 0 ? folder : joined(base, folder), name)));
    }
    return this.paths.get(index);
  }
}

function readPaths(cursor: Cursor, end: number): Path[] {
  const format = Array.from({ length: cursor.u8() }, () => ({ content: cursor.uleb(), form: cursor.uleb() }));
  const paths: Path[] = [];
  for (let count = cursor.uleb(); count > 0; count--) {
    const { position } = cursor;
    const path: Path = { folder: 0 };
    for (const { content, form } of format) {
      const number = readNumber(cursor, form);
      if (content === LineContent.Path) path.name = { form, number };
      if (content === LineContent.DirectoryIndex) path.folder = number;
    }
    if (cursor.position === position || cursor.position > end) throw new RangeError("a list of files has no end");
    paths.push(path);
  }
  return paths;
}

/** Before version 5, they are numbered from 1. */
function readOldPaths(cursor: Cursor, areFiles: boolean): Path[] {
  const paths: Path[] = [{ folder: 0 }];
  for (;;) {
    const number = readNumber(cursor, Form.String);
    if (cursor.position === number + 1) return paths;
    // A file also has its time and its size.
    const [folder] = areFiles ? [cursor.uleb(), cursor.uleb(), cursor.uleb()] : [0];
    paths.push({ name: { form: Form.String, number }, folder });
  }
}

interface Machine {
  /** The size of an instruction, by which addresses advance. */
  readonly step: number;
  readonly lineBase: number;
  readonly lineRange: number;
  /** For each standard opcode from 1 up. The rest are special. */
  readonly operandCounts: readonly number[];
}

function run(cursor: Cursor, end: number, { step, lineBase, lineRange, operandCounts }: Machine): Sequence[] {
  const opcodeBase = operandCounts.length + 1;
  const sequences: Sequence[] = [];
  let [addresses, files, lines]: number[][] = [[], [], []];
  let [address, file, line] = [0, 1, 1];
  while (cursor.position < end) {
    const opcode = cursor.u8();
    if (opcode >= opcodeBase || opcode === LineOpcode.Copy) {
      if (opcode >= opcodeBase) {
        address += step * Math.floor((opcode - opcodeBase) / lineRange);
        line += lineBase + ((opcode - opcodeBase) % lineRange);
      }
      addresses.push(address);
      files.push(file);
      lines.push(line);
    } else if (opcode === LineOpcode.Extended) {
      const next = cursor.uleb() + cursor.position;
      const extended = cursor.u8();
      if (extended === ExtendedOpcode.SetAddress) address = cursor.unsigned(Math.min(next - cursor.position, 8));
      if (extended === ExtendedOpcode.EndSequence) {
        if (addresses.length > 0) sequences.push({ start: addresses[0], end: address, addresses, files, lines });
        [addresses, files, lines] = [[], [], []];
        [address, file, line] = [0, 1, 1];
      }
      cursor.position = next;
    } else if (opcode === LineOpcode.AdvancePc) address += step * cursor.uleb();
    else if (opcode === LineOpcode.AdvanceLine) line += cursor.sleb();
    else if (opcode === LineOpcode.SetFile) file = cursor.uleb();
    else if (opcode === LineOpcode.ConstAddPc) address += step * Math.floor((255 - opcodeBase) / lineRange);
    else if (opcode === LineOpcode.FixedAdvancePc) address += cursor.unsigned(2);
    else for (let left = operandCounts[opcode - 1]; left > 0; left--) cursor.uleb();
  }
  return sequences;
}
