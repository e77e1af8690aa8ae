/** From guest blocks to a compiled region. */

import type { Core } from "../runtime/core.js";
import type { Architecture } from "./a64/features.js";
import type { GuestBlock } from "./block.js";
import type { Graph } from "./ir/graph.js";
import { generateScript, instantiate, MAX_SCRIPT_SIZE, type Script } from "./js/compile.js";
import type { Lowerings } from "./js/lane.js";
import { type Listing, list } from "./listing.js";
import { fpcrOf, isInexactSet, modeMask } from "./mode.js";
import { readsFpcr } from "./passes/constant-fpcr.js";
import { type Optimisations, optimise } from "./passes/pipeline.js";
import { liftRegion } from "./regions/lift.js";
import { type Careful, Region } from "./regions/region.js";
import { planBlock, type Selection, selectRegion } from "./regions/select.js";
import type { Tracer } from "./trace/tracer.js";

/** The parts of the translator that tests and the fuzzer vary. */
export interface Toolchain {
  readonly passes: Optimisations;
  readonly lowerings: Lowerings;
  /** Called with the optimised IR of each region. */
  readonly inspect?: (graph: Graph) => void;
}

const REGION_WEIGHT = 1600;

export class Translator {
  tracer: Tracer | undefined = undefined;

  constructor(
    private readonly core: Core,
    private readonly architecture: Architecture,
    private readonly toolchain: Toolchain,
  ) {}

  /** One block, about which nothing is known: it keeps its slow paths inline. It may be a prefix of `whole`. */
  baseline(block: GuestBlock, mode: number, whole: GuestBlock = block): Region {
    return this.link(
      block,
      mode,
      true,
      this.translate({ root: planBlock(block), blocks: new Set([whole]) }, mode, undefined),
    );
  }

  region(root: GuestBlock, mode: number, blockAt: (pc: number) => GuestBlock | undefined): Region {
    for (let weight = REGION_WEIGHT; ; ) {
      const translation = this.translate(selectRegion(root, mode, weight, blockAt), mode, { ...root.careful });
      const { script, blocks } = translation;
      if (script.size <= MAX_SCRIPT_SIZE || weight < root.weight) return this.link(root, mode, false, translation);
      const actual = [...blocks].reduce((total, block) => total + block.weight, 0);
      weight = (0.8 * Math.min(weight, actual) * MAX_SCRIPT_SIZE) / script.size;
    }
  }

  /** @param slowPaths those to keep inline, or undefined for a baseline */
  private translate({ root, blocks }: Selection, mode: number, slowPaths: Careful | undefined): Translation {
    const { architecture, tracer } = this;
    const { passes, lowerings, inspect } = this.toolchain;
    const brief = slowPaths === undefined;
    const careful = slowPaths ?? { float: true, memory: true };
    const { graph, banks } = liftRegion(architecture, root, tracer);
    const mask = modeMask(
      banks,
      graph.blocks.some(({ nodes }) => nodes.some(readsFpcr)),
    );
    optimise(graph, fpcrOf(mode), careful.memory ? { ...passes, "shared-addresses": false } : passes);
    inspect?.(graph);
    const watcher = tracer?.helperCalled;
    const options = {
      inexactIsSet: isInexactSet(mode),
      careful,
      brief,
      wide: this.core.space.wide,
      lowerings,
      watcher,
    };
    return {
      script: generateScript(graph, options),
      blocks,
      mask,
      list: () => list(architecture, root, mode, careful),
    };
  }

  private link(root: GuestBlock, mode: number, baseline: boolean, { script, blocks, mask, list }: Translation): Region {
    return new Region(root, blocks, mode & mask, mask, baseline, instantiate(script, this.core), list);
  }
}

interface Translation {
  readonly script: Script;
  readonly blocks: ReadonlySet<GuestBlock>;
  readonly mask: number;
  readonly list: () => Listing;
}
