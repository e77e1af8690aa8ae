/** From guest blocks to a compiled region. */

import type { Core } from "../runtime/core.js";
import type { Architecture } from "./a64/features.js";
import { Bank } from "./a64/lifter.js";
import type { GuestBlock } from "./block.js";
import type { Graph } from "./ir/graph.js";
import type { Slot } from "./ir/slots.js";
import { generateScript, instantiate, MAX_SCRIPT_SIZE, type Script } from "./js/compile.js";
import type { Lowerings } from "./js/lane.js";
import { list } from "./listing.js";
import { fpcrOf, isInexactSet, modeMask } from "./mode.js";
import { readsFpcr } from "./passes/constant-fpcr.js";
import { type Optimisations, optimise } from "./passes/pipeline.js";
import { addAllTrueVersion } from "./regions/all-true.js";
import { liftRegion } from "./regions/lift.js";
import { type Careful, type Origin, type Region, ScriptRegion } from "./regions/region.js";
import { planBlock, type Selection, selectRegion } from "./regions/select.js";
import type { Tracer } from "./trace/tracer.js";
import { generateFunction } from "./wasm/compile.js";
import type { Lowerings as WasmLowerings } from "./wasm/context.js";
import { Gate } from "./wasm/gate.js";
import { probeHost } from "./wasm/host.js";
import { LOWERINGS as WASM_LOWERINGS } from "./wasm/lanewise.js";

/** The parts of the translator that tests and the fuzzer vary. */
export interface Toolchain {
  readonly passes: Optimisations;
  readonly lowerings: Lowerings;
  readonly wasmLowerings?: WasmLowerings;
  /** False to do without a fused multiply-add that the host has. */
  readonly fuses?: false;
  /** Called with the optimised IR of each region. */
  readonly inspect?: (graph: Graph) => void;
}

export type BlockAt = (pc: number) => GuestBlock | undefined;

interface Optimised extends Origin {
  readonly graph: Graph;
  readonly careful: Careful;
  readonly inexactIsSet: boolean;
}

const SCRIPT_WEIGHT = 1600;
const WASM_WEIGHT = 3200;
const ALL_CAREFUL: Careful = { float: true, memory: true };

export class Translator {
  tracer: Tracer | undefined = undefined;
  private gate: Gate | undefined = undefined;

  constructor(
    private readonly core: Core,
    private readonly architecture: Architecture,
    private readonly toolchain: Toolchain,
  ) {}

  /** One block, about which nothing is known: it keeps its slow paths inline. It may be a prefix of `whole`. */
  baseline(block: GuestBlock, mode: number, inWasm: boolean, whole: GuestBlock = block): Region {
    const optimised = this.optimise(block, { root: planBlock(block), blocks: new Set([whole]) }, mode, true);
    const region = inWasm ? this.toWasm(optimised) : undefined;
    if (region !== undefined && this.linkWasm().length === 0) return region;
    region?.release();
    return this.link(optimised, this.toScript(optimised));
  }

  scriptRegion(root: GuestBlock, mode: number, blockAt: BlockAt): ScriptRegion {
    for (let weight = SCRIPT_WEIGHT; ; ) {
      const optimised = this.optimise(root, selectRegion(root, mode, weight, blockAt), mode, false);
      const script = this.toScript(optimised);
      if (script.size <= MAX_SCRIPT_SIZE || weight < root.weight) return this.link(optimised, script);
      const actual = [...optimised.dependencies].reduce((total, block) => total + block.weight, 0);
      weight = (0.8 * Math.min(weight, actual) * MAX_SCRIPT_SIZE) / script.size;
    }
  }

  /** Undefined for a region that is to stay in JavaScript. It cannot run until `linkWasm`. */
  wasmRegion(root: GuestBlock, mode: number, blockAt: BlockAt): Region | undefined {
    if (probeHost() === undefined) return undefined;
    return this.toWasm(this.optimise(root, selectRegion(root, mode, WASM_WEIGHT, blockAt), mode, false));
  }

  /** Returns the new regions that the engine refuses. */
  linkWasm(): readonly Region[] {
    return this.gate?.linkNew() ?? [];
  }

  private optimise(root: GuestBlock, selection: Selection, mode: number, baseline: boolean): Optimised {
    const { architecture, tracer } = this;
    const { passes, inspect } = this.toolchain;
    const careful = baseline ? ALL_CAREFUL : root.careful;
    const usesSve = !baseline && [...selection.blocks].some(({ banks }) => banks & Bank.Sve);
    const current = ({ offset, type }: Slot): bigint => this.core.read(offset, type.bytes);
    const plan =
      usesSve && passes["all-true"] ? addAllTrueVersion(architecture, selection.root, current) : selection.root;
    const { graph, banks } = liftRegion(architecture, plan, tracer);
    const mask = modeMask(
      banks,
      graph.blocks.some(({ nodes }) => nodes.some(readsFpcr)),
    );
    optimise(graph, fpcrOf(mode), careful.memory ? { ...passes, "shared-addresses": false } : passes);
    inspect?.(graph);
    return {
      root,
      dependencies: selection.blocks,
      mode: mode & mask,
      modeMask: mask,
      baseline,
      isVersioned: plan !== selection.root,
      list: list.bind(undefined, architecture, plan, mode, careful),
      graph,
      careful,
      inexactIsSet: isInexactSet(mode),
    };
  }

  private toScript({ graph, careful, inexactIsSet, baseline }: Optimised): Script {
    const { addressing } = this.core.space;
    const { lowerings } = this.toolchain;
    return generateScript(graph, {
      inexactIsSet,
      careful,
      brief: baseline,
      addressing,
      lowerings,
      watcher: this.tracer?.helperCalled,
    });
  }

  private link(origin: Origin, script: Script): ScriptRegion {
    return new ScriptRegion(origin, script, instantiate(script, this.core));
  }

  private toWasm(optimised: Optimised): Region | undefined {
    const host = probeHost();
    if (host === undefined) return undefined;
    const { graph, careful, inexactIsSet } = optimised;
    const { wasmLowerings: lowerings = WASM_LOWERINGS, fuses = host.fuses } = this.toolchain;
    const { addressing } = this.core.space;
    this.gate ??= new Gate(this.core, this.architecture.granules);
    const { linker: imports } = this.gate;
    const generated = generateFunction(graph, {
      inexactIsSet,
      careful,
      addressing,
      fuses,
      imports,
      lowerings,
      watcher: this.tracer?.helperCalled,
    });
    return generated && this.gate.add(optimised, generated);
  }
}
