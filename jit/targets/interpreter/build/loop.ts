/**
 * The cold tier: a WebAssembly loop that runs micro-operations, goes from block to block, counts their branches, and
 * calls compiled code where there is some. The build makes it once.
 */

import { DEFERRED } from "../../../../runtime/flags.js";
import { Workspace } from "../../../../runtime/memory/layout.js";
import { Offset } from "../../../../runtime/registers.js";
import { COUNTER_MASK, ProbeKind } from "../../../../runtime/tracing.js";
import { Edge, Field, TARGET_SCATTER, TARGET_SHIFT, Target } from "../../../blocks/records.js";
import { X } from "../../../ir/slots.js";
import { BOOL, I32, I64, type Type } from "../../../ir/types.js";
import { type Assembled, assemble, type Func, finish } from "../../wasm/assemble.js";
import { currentMode, ownerIn } from "../../wasm/driver.js";
import { DRIVER, REGION } from "../../wasm/links.js";
import { makeModule, type Signature } from "../../wasm/module.js";
import { type Expr, Label, LabelTable, Local, wasm } from "../../wasm/template.js";
import { followTransfer, increment } from "../../wasm/tracing.js";
import { INLINE, Layout, Opcode } from "../micro-ops.js";
import { accessHandlers, byPageTable, byTlb, type Handler, zaHandlers } from "./accesses.js";
import { HandlerWriter } from "./handlers.js";

/**
 * It takes a micro-operation, its block, the budget less that whole block, the mode, the owner and the workspace. It
 * returns a micro-operation whose instruction the evaluator must run, or 0 once it has left the PC in the registers.
 */
const LOOP: Signature = [["i32", "i32", "i32", "i32", "i32", "i32"], "i32"];

const BUCKET_MASK = Workspace.BLOCKS - Workspace.BLOCK_INDEX - 4;

function inline(op: (typeof INLINE)[number][0], type: Type): Handler {
  return (writer) => {
    const { ir } = writer;
    const a = writer.read(type, Layout.A);
    const b = ir.add(writer.read(type, Layout.B), writer.immediate(type, Layout.CONSTANT));
    const result =
      op === "eq" || op === "ult" || op === "slt" ? BOOL : op === "addFlags" || op === "subFlags" ? I32 : type;
    writer.write(ir.node(op, result, [a, b]));
  };
}

class Loop {
  private readonly parameters = LOOP[0].map((type) => new Local(type));
  private readonly op = this.parameters[0];
  private readonly block = this.parameters[1];
  private readonly budget = this.parameters[2];
  private readonly mode = this.parameters[3];
  private readonly owner = this.parameters[4];
  private readonly workspace = this.parameters[5];
  /** Where control goes next, while its block is not known. */
  private readonly pc = new Local("i64");
  /** The edge that is being followed, which is to remember the block that it leads to. */
  private readonly edge = new Local("i32");

  private readonly dispatch = new Label();
  private readonly evaluate = new Label();
  private readonly leave = new Label();
  private readonly followEdge = new Label();
  private readonly followPc = new Label();

  private readonly writer = new HandlerWriter(this.op, this.evaluate);

  /** @param isSystem whether addresses are virtual, so that a block may run only while its page is known to be mapped */
  constructor(private readonly isSystem: boolean) {}

  func(): Func {
    const { op, block, budget, pc, edge, dispatch } = this;
    const going: [Opcode, Handler][] = [
      ...this.moves(),
      ...accessHandlers(this.isSystem ? byTlb : byPageTable(this.workspace)),
      ...zaHandlers(this.workspace),
      ...INLINE.map(([name, type], index): [Opcode, Handler] => [Opcode.Inline + index, inline(name, type)]),
    ];
    const onward = wasm`${op} ${Layout.SIZE} .add local.set ${op} br ${dispatch}`;
    const bodies = [
      ...going.map(([opcode, write]) => [opcode, [this.writer.code.nested(() => write(this.writer)), onward]] as const),
      ...this.endings(),
      ...this.probes(),
    ];
    const labels = Array.from({ length: Opcode.Inline + INLINE.length + 1 }, () => this.evaluate);
    let cases: Expr = wasm`${op} .load8_u ${Layout.OPCODE} br_table ${new LabelTable(labels)}`;
    for (const [opcode, body] of bodies) {
      labels[opcode] = new Label();
      cases = wasm`block ${labels[opcode]} ${cases} end ${body}`;
    }
    return finish(this.parameters, [
      wasm`block ${this.evaluate} block ${this.leave} loop ${dispatch}
          0n local.set ${pc} 0 local.set ${edge}
          block ${this.followPc} block ${this.followEdge} ${cases} end ${this.alongEdge()} end ${this.toBlock()}
        end end
        0 ${pc} i64.store ${Offset.PC} 0 local.set ${op} end
        0 ${budget} .store ${Offset.BUDGET} 0 ${block} .store ${Offset.BLOCK} ${op}`,
    ]);
  }

  private field(field: Field): Expr {
    return wasm`${this.block} .load ${4 * field}`;
  }

  /**
   * V8 keeps a variable that lives across any call on the stack, which would put a store and a load in the way of each
   * dispatch. So the loop's state is put away for a call, and starts a new life after it.
   */
  private aroundCall(call: Expr): Expr {
    const state = [this.op, this.block, this.budget];
    const place = (index: number): number => Offset.SCRATCH + 4 * index;
    return [
      state.map((local, index) => wasm`0 ${local} .store ${place(index)}`),
      call,
      state.map((local, index) => wasm`0 .load ${place(index)} local.set ${local}`),
    ];
  }

  /** The operations that are too simple to need the back end's lowerings. */
  private moves(): [Opcode, Handler][] {
    const { writer, op } = this;
    const [a, b, c, d] = [Layout.A, Layout.B, Layout.C, Layout.D].map((field) => writer.slot(field));
    const constant = wasm`${op} i64.load ${Layout.CONSTANT}`;
    const host = wasm`${a} .load 0 ${op} .load ${Layout.DISPLACEMENT} .add`;
    const writing = (value: Expr): Expr => wasm`${d} ${value} i64.store 0`;
    const bodies: [Opcode, Expr][] = [
      [
        Opcode.Call,
        wasm`${this.aroundCall(wasm`${op} ${op} .load16_u ${Layout.HANDLER} call_indirect 0`)} .wrap_i64 unlikely br_if ${this.evaluate}`,
      ],
      [Opcode.Select, writing(wasm`${b} ${c} ${a} .load8_u 0 select i64.load 0`)],
      [Opcode.Condition, writing(wasm`${this.flagsHold()} i64.extend_i32_u`)],
      [Opcode.SignExtend, writing(wasm`${a} i64.load 0 ${constant} i64.shl ${constant} i64.shr_s`)],
      [Opcode.Widen, wasm`${writing(wasm`${a} i64.load 0 ${constant} i64.and`)} ${d} 0n i64.store 8`],
      [Opcode.MoveVector, wasm`${d} ${a} v128.load 0 v128.store 0`],
      [Opcode.MovePredicate, wasm`${d} ${a} .load16_u 0 .store16 0`],
      [
        Opcode.Pick,
        writing(
          wasm`${b} v128.load 0 ${op} v128.load64_zero ${Layout.CONSTANT} i8x16.swizzle i64x2.extract_lane 0 ${a} i64.load 0 i64.or`,
        ),
      ],
      [Opcode.Tally, wasm`${host} ${host} .load8_u 0 ${d} .load 0 .add .store8 0`],
      [
        Opcode.EndRepeat,
        wasm`${a} ${a} .load 0 1 .add .store 0
          ${op} ${op} .load ${Layout.DISPLACEMENT} 0 ${a} .load 0 ${c} .ne select .sub local.set ${op}`,
      ],
      [Opcode.CheckAlignment, wasm`${a} .load 0 ${op} .load ${Layout.CONSTANT} .and unlikely br_if ${this.evaluate}`],
    ];
    return bodies.map(([opcode, body]) => [opcode, () => writer.code.add(body)]);
  }

  private flagsHold(): Expr {
    return wasm`${this.op} .load ${Layout.CONSTANT} 0 .load ${Offset.NZCV} .shr_u 1 .and`;
  }

  /** Whether `A` has none of the bits of the constant. */
  private hasNone(): Expr {
    return wasm`${this.writer.slot(Layout.A)} i64.load 0 ${this.op} i64.load ${Layout.CONSTANT} i64.and i64.eqz`;
  }

  /** The operations that `insertProbe` makes. Each goes on into the block's last without being dispatched again. */
  private probes(): [Opcode, Expr][] {
    const { op, workspace, budget, writer } = this;
    const probe = wasm`${op} .load ${Layout.PROBE}`;
    const counter = wasm`${probe} ${COUNTER_MASK} .and`;
    const target = wasm`${writer.slot(Layout.A)} i64.load 0 ${op} i64.load ${Layout.CONSTANT} i64.add`;
    const taken = { workspace, probe, counter, target, isDirect: false, sp: wasm`0 i64.load ${X[31].offset}`, budget };
    const ending = (opcode: Opcode): Expr => new Map(this.endings()).get(opcode) as Expr;
    const next = wasm`${op} ${Layout.SIZE} .add local.set ${op}`;
    const counts = [1, wasm`${this.hasNone()} .eqz`, this.hasNone(), this.flagsHold()].map((by, index) => [
      increment(wasm`${counter} ${workspace} .add`, Workspace.COUNTERS, by),
      next,
      ending(Opcode.Jump + index),
    ]);
    const directOrNot = (): Expr =>
      wasm`${op} .load8_u ${Layout.OPCODE} ${Opcode.Jump} .eq if ${new Label()} ${ending(Opcode.Jump)} end ${ending(Opcode.Indirect)}`;
    const transfers = [ProbeKind.Call, ProbeKind.Jump, ProbeKind.Return].map((kind) => [
      followTransfer(kind, taken, this.evaluate),
      next,
      kind === ProbeKind.Return ? ending(Opcode.Return) : directOrNot(),
    ]);
    return [...counts, ...transfers].map((body, index) => [Opcode.Count + index, body]);
  }

  private endings(): [Opcode, Expr][] {
    const { block, pc, edge } = this;
    const a = wasm`${this.writer.slot(Layout.A)} i64.load 0`;
    const along = (field: Field): Expr => wasm`${block} ${4 * field} .add local.set ${edge} br ${this.followEdge}`;
    const branch = (taken: Expr): Expr =>
      wasm`${taken} if ${new Label()} ${along(Field.TAKEN)} end ${along(Field.NOT_TAKEN)}`;
    const hasNone = this.hasNone();
    const toPc = wasm`${this.forgetEdge()} br ${this.followPc}`;
    return [
      [Opcode.Next, along(Field.NOT_TAKEN)],
      [Opcode.Jump, along(Field.TAKEN)],
      [Opcode.BranchIfAny, branch(wasm`${hasNone} .eqz`)],
      [Opcode.BranchIfNone, branch(hasNone)],
      [Opcode.BranchOnFlags, branch(this.flagsHold())],
      [Opcode.Indirect, wasm`${a} local.set ${pc} ${this.countTarget()} ${toPc}`],
      [Opcode.Return, wasm`${a} local.set ${pc} ${toPc}`],
    ];
  }

  /** What `BlockRecords.countSuccessor` does for an indirect branch. */
  private countTarget(): Expr {
    const { pc } = this;
    const entry = new Local("i32");
    const hash = wasm`${pc} .wrap_i64 ${TARGET_SCATTER} .mul ${TARGET_SHIFT} .shr_u`;
    return wasm`${increment(this.block, 4 * Field.EXECUTIONS)}
      ${hash} ${4 * Target.SIZE} .mul ${this.field(Field.OFFSET)} .add local.set ${entry}
      ${entry} .load ${4 * Target.COUNT} .eqz if ${new Label()} ${entry} ${pc} i64.store ${4 * Target.PC_LOW} end
      ${increment(entry, 4 * Target.COUNT, wasm`1 -1 ${entry} i64.load ${4 * Target.PC_LOW} ${pc} i64.eq select`)}`;
  }

  /** Has the block at the PC looked up, for no edge: what would remember it is overwritten on the way out. */
  private forgetEdge(): Expr {
    return wasm`0 local.set ${this.block} ${Offset.BLOCK} local.set ${this.edge}`;
  }

  /** Counts an edge, and goes on to its block; or if that is not known, leaves the block 0, and finds the PC. */
  private alongEdge(): Expr {
    const { block, edge, pc } = this;
    const next = new Local("i32");
    const isTaken = wasm`${edge} ${block} .sub ${4 * Field.TAKEN} .eq`;
    const distance = wasm`${this.field(Field.OFFSET)} 4 .sub 0 ${isTaken} select ${this.field(Field.LENGTH)} 4 .mul .add`;
    return wasm`${increment(edge, 4 * Edge.COUNT)}
      ${edge} .load ${4 * Edge.BLOCK} local.tee ${next} .eqz unlikely if ${new Label()}
        ${block} i64.load ${4 * Field.PC_LOW} ${distance} i64.extend_i32_s i64.add local.set ${pc}
      end
      ${next} local.set ${block}`;
  }

  /** Starts on the block, or on the one at the PC. Where that takes more than interpreting, it tries compiled code, or leaves. */
  private toBlock(): Expr {
    const { op, block, budget, mode, owner, workspace, pc, edge, leave } = this;
    const [again, unusual, chain] = [new Label(), new Label(), new Label()];
    const [countdown, left] = [new Local("i32"), new Local("i32")];
    const bucket = wasm`${pc} .wrap_i64 ${BUCKET_MASK} .and ${workspace} .add`;
    const isForeign = wasm`${ownerIn(this.field(Field.OWNER), this.isSystem)} ${owner} .ne`;
    const isOther = wasm`${block} i64.load ${4 * Field.PC_LOW} ${pc} i64.ne ${isForeign} .or`;
    const isDead = wasm`${this.field(Field.OWNER)} .eqz`;
    return wasm`loop ${again}
      ${block} .eqz if ${new Label()}
        ${bucket} .load ${Workspace.BLOCK_INDEX} local.set ${block}
        loop ${chain}
          ${block} .eqz unlikely br_if ${leave}
          ${isOther} unlikely if ${new Label()} ${this.field(Field.NEXT)} local.set ${block} br ${chain} end
        end
        ${edge} ${block} .store ${4 * Edge.BLOCK}
      end
      block ${unusual}
        ${this.isSystem ? wasm`${isForeign} unlikely br_if ${unusual}` : []}
        ${this.field(Field.FORBIDDEN)} ${mode} .and unlikely br_if ${unusual}
        ${this.field(Field.COUNTDOWN)} local.tee ${countdown} .eqz unlikely br_if ${unusual}
        ${budget} ${this.field(Field.LENGTH)} .sub local.tee ${left} 0 .lt_s unlikely br_if ${unusual}
        ${block} ${countdown} 1 .sub .store ${4 * Field.COUNTDOWN} ${left} local.set ${budget}
        ${block} ${4 * Field.SIZE} .add local.set ${op} br ${this.dispatch}
      end
      ${block} i64.load ${4 * Field.PC_LOW} local.set ${pc}
      ${this.isSystem ? wasm`${isDead} ${isForeign} .or` : isDead} unlikely if ${new Label()} 0 local.set ${block} br ${again} end
      ${budget} .eqz br_if ${leave}
      ${this.aroundCall(wasm`0 ${pc} ${budget} ${mode} ${owner} ${workspace} call 0 local.set ${pc}`)}
      ${budget} 0 .load ${Offset.BUDGET} local.tee ${budget} .eq 0 .load ${Offset.EXIT} 0 .ge_s .or br_if ${leave}
      ${currentMode(mode)} local.set ${mode} ${this.settleFlags()} ${this.forgetEdge()} br ${again}
    end`;
  }

  /** Compiled code may have left a recipe in NZCV. */
  private settleFlags(): Expr {
    const { writer } = this;
    const body = writer.code.nested(() => {
      const read = (type: Type, offset: Offset) =>
        writer.adopt(type, type === I64 ? wasm`0 i64.load ${offset}` : wasm`0 .load ${offset}`);
      const recipe = [read(I32, Offset.NZCV), read(I64, Offset.FLAGS_A), read(I64, Offset.FLAGS_B)];
      const flags = writer.value(writer.ir.node("deferredFlags", I32, recipe));
      writer.code.add(wasm`0 ${flags} .store ${Offset.NZCV}`);
    });
    return wasm`0 .load ${Offset.NZCV} ${DEFERRED} .ge_u if ${new Label()} ${body} end`;
  }
}

/** Its exports are the loop, whose mode must have `ATTENTION`, and that for system mode. It imports the driver, and puts the handlers in the table. */
export function coldModule(handlers: readonly Assembled[]): Uint8Array {
  return makeModule(
    { signatures: [REGION, DRIVER, LOOP], hasMemory: true, hasTable: true, callee: 1, tabled: handlers.length },
    [
      [2, assemble(new Loop(false).func())],
      [2, assemble(new Loop(true).func())],
      ...handlers.map((handler) => [0, handler] as const),
    ],
  );
}
