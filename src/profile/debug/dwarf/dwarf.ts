/**
 * Finds the source of an address in DWARF. Only the first entry of each unit is read at first, and the rest of a unit
 * when an address in it is asked for. Damage costs what was in the damaged part.
 */

import { lastAtOrBefore, obtain } from "../../counts.js";
import type { SourceFrame } from "../../format.js";
import type { Entry } from "./abbreviations.js";
import { Attribute, Form } from "./constants.js";
import { Cursor } from "./cursor.js";
import type { Value } from "./forms.js";
import { LineTable } from "./lines.js";
import { type Scope, Scopes } from "./scopes.js";
import { type Span, Spans } from "./spans.js";
import { type Sections, Unit } from "./unit.js";

/** A copy of a function refers to the abstract one, and that to its declaration. Damage may make a cycle of them. */
const MAX_REFERENCES = 8;

export function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

interface Parsed {
  readonly lines: LineTable | undefined;
  readonly scopes: Scopes | undefined;
}

export class Dwarf {
  /** Where each unit starts, in order. */
  private readonly starts: number[] = [];
  private readonly units = new Map<number, Unit>();
  private code: Spans<Span & { readonly unit: number }> | undefined = undefined;
  private readonly parsed = new Map<Unit, Parsed>();
  private readonly names = new Map<Scope, string>();
  private supplement: Dwarf | undefined = undefined;

  constructor(
    private readonly sections: Sections,
    private readonly demangle: (name: string) => string,
  ) {
    const info = sections.get("info");
    unlessDamaged(() => {
      for (let start = 0, end = 0; start < info.length; start = end) {
        const cursor = new Cursor(info, start);
        end = cursor.unitEnd();
        // A unit with nothing in it is where a section has been overwritten with zeros.
        if (end === cursor.position) break;
        this.starts.push(start);
      }
    });
  }

  /** The innermost first. A function whose name is not known has an empty one. */
  framesAt(address: number): SourceFrame[] {
    this.code ??= new Spans(this.starts.flatMap((start) => unlessDamaged(() => this.codeOf(start)) ?? []));
    const span = this.code.at(address);
    return (span && unlessDamaged(() => this.framesIn(this.unitAt(span.unit), address))) ?? [];
  }

  private codeOf(start: number): (Span & { unit: number })[] {
    const unit = new Unit(this.sections, start);
    return unit.spansOf(unit.root).map((span) => ({ ...span, unit: start }));
  }

  private unitAt(position: number): Unit {
    const start = this.starts[lastAtOrBefore(this.starts, position)];
    if (start === undefined) throw new RangeError("a reference leads to no unit");
    return obtain(this.units, start, () => new Unit(this.sections, start));
  }

  private framesIn(unit: Unit, address: number): SourceFrame[] {
    const { lines, scopes } = obtain(this.parsed, unit, () => {
      const table = unit.root.get(Attribute.StmtList);
      return {
        lines: table && unlessDamaged(() => new LineTable(unit, table.number)),
        scopes: unlessDamaged(() => new Scopes(unit)),
      };
    });
    let place = lines?.at(address);
    const frameIn = (name: string): SourceFrame => {
      const file = place && lines?.pathOf(place.file);
      if (place === undefined || !file) return { function: name };
      // Line 0 is for code that belongs to no one line.
      return Number.isSafeInteger(place.line) && place.line > 0
        ? { function: name, file, line: place.line }
        : { function: name, file };
    };
    const within = unlessDamaged(() => scopes?.at(address)) ?? [];
    if (within.length === 0) return place === undefined ? [] : [frameIn("")];
    return within.reverse().map((scope) => {
      const frame = frameIn(
        obtain(this.names, scope, () => unlessDamaged(() => this.nameOf(unit, scope.entry, 0)) ?? ""),
      );
      const [file, line] = [Attribute.CallFile, Attribute.CallLine].map((name) => scope.entry.get(name)?.number);
      place = file === undefined ? undefined : { file, line: line ?? 0 };
      return frame;
    });
  }

  /** The linkage name is best, since it has the namespaces, the classes and the parameters. */
  private nameOf(unit: Unit, entry: Entry, references: number): string | undefined {
    const linkage = unit.text(entry.get(Attribute.LinkageName) ?? entry.get(Attribute.MipsLinkageName));
    const demangled = linkage && this.demangle(linkage);
    // A C function's linkage name is only an alias for the linker.
    if (demangled !== linkage) return demangled;
    const origin = entry.get(Attribute.AbstractOrigin) ?? entry.get(Attribute.Specification);
    const inherited = origin && references < MAX_REFERENCES ? this.nameAt(unit, origin, references + 1) : undefined;
    return inherited ?? unit.text(entry.get(Attribute.Name)) ?? linkage;
  }

  private nameAt(from: Unit, { form, number }: Value, references: number): string | undefined {
    if (form === Form.RefSig8) return undefined;
    if (form === Form.GnuRefAlt || form === Form.RefSup4 || form === Form.RefSup8) {
      const { supplement } = this.sections;
      this.supplement ??= supplement && new Dwarf(supplement, this.demangle);
      return this.supplement?.nameAt(from, { form: Form.RefAddr, number }, references);
    }
    const position = form === Form.RefAddr ? number : from.start + number;
    const unit = this.unitAt(position);
    return this.nameOf(unit, unit.entryAt(position), references);
  }
}
