import type { AddressSpace } from "../../runtime/memory/address-space.js";
import { Workspace } from "../../runtime/memory/layout.js";
import { BlockRecords } from "../blocks/records.js";
import { ColdTier } from "../targets/interpreter/cold-tier.js";
import { compiledDriver, Linker } from "../targets/wasm/linker.js";
import type { CompiledFunction } from "../targets/wasm/target.js";

const bySpace = new WeakMap<AddressSpace, SharedCode>();

/** What the cores of one memory keep in its workspace. Each part is made when it is first asked for. */
export class SharedCode {
  /** How many editions have had a number. */
  owners = 0;
  private latestRecords: BlockRecords | undefined = undefined;
  private madeLinker: Linker<CompiledFunction> | undefined = undefined;
  private readonly coldTiers: (ColdTier | undefined)[] = [undefined, undefined];

  private constructor(private readonly space: AddressSpace) {}

  static of(space: AddressSpace): SharedCode {
    if (!bySpace.has(space)) bySpace.set(space, new SharedCode(space));
    return bySpace.get(space) as SharedCode;
  }

  get records(): BlockRecords {
    const { words, workspace } = this.space.arena;
    if (this.latestRecords?.words !== words) {
      const buckets = (Workspace.BLOCKS - Workspace.BLOCK_INDEX) / 4;
      this.latestRecords = new BlockRecords(words, (workspace + Workspace.BLOCK_INDEX) / 4, buckets);
    }
    return this.latestRecords;
  }

  /** Undefined where WebAssembly cannot be compiled, as the cold tier then is. */
  get linker(): Linker<CompiledFunction> | undefined {
    const driver = compiledDriver();
    this.madeLinker ??= driver && new Linker(this.space, driver);
    return this.madeLinker;
  }

  coldTierFor(isSystem: boolean): ColdTier | undefined {
    const index = isSystem ? 1 : 0;
    this.coldTiers[index] ??= this.linker && ColdTier.make(this.linker, isSystem);
    return this.coldTiers[index];
  }
}
