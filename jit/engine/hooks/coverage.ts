import type { Core } from "../../../runtime/core.js";
import type { AddressSpace, Tenant } from "../../../runtime/memory/address-space.js";
import { Workspace } from "../../../runtime/memory/layout.js";
import { Offset } from "../../../runtime/registers.js";
import { type EdgeMap, nameOfBlock } from "../../regions/instrument/edges.js";

export const MAX_COVERAGE_SIZE: number = Workspace.WINDOWS - Workspace.COVERAGE;

const LAST_BLOCK = Offset.LAST_BLOCK >> 2;

/** Whose counts are in the workspace of each memory. */
const holders = new WeakMap<AddressSpace, EdgeCounter | undefined>();

/**
 * The counts of one core's edges. Code can reach only the host memory, whose views do not outlast its growth, so the
 * counts are there only while the core runs.
 */
export class EdgeCounter implements Tenant {
  private readonly own: Uint8Array;
  /** The counts, while they are in the host memory. */
  private lent: Uint8Array | undefined = undefined;
  private placed: { readonly map: EdgeMap; readonly view: Uint8Array } | undefined = undefined;

  /** Throws a `RangeError` if the host has no memory for the counts. */
  constructor(
    private readonly core: Core,
    private readonly blocks: Omit<EdgeMap, "host">,
  ) {
    if (!core.space.arena.addWorkspace()) throw new RangeError("the host has too little memory for coverage");
    this.own = new Uint8Array(2 ** blocks.bits);
    core.space.tenants.add(this);
    core.i32[LAST_BLOCK] = 0;
  }

  /** Always the same array. It is brought up to date each time that it is asked for, and when a run ends. */
  get counts(): Uint8Array {
    if (this.lent !== undefined) this.own.set(this.lent);
    return this.own;
  }

  /** It is the same object until the workspace moves. */
  get map(): EdgeMap {
    return this.place.map;
  }

  /** To be called before code runs. */
  lend(): void {
    if (this.lent !== undefined) return;
    const { space } = this.core;
    holders.get(space)?.takeBack();
    holders.set(space, this);
    this.lent = this.place.view;
    this.lent.set(this.own);
  }

  takeBack(): void {
    if (this.lent === undefined) return;
    this.own.set(this.lent);
    this.lent = undefined;
    holders.set(this.core.space, undefined);
  }

  /** Counts an edge that no branch has taken. */
  arrive(address: bigint): void {
    const { core, own } = this;
    const name = nameOfBlock(this.map, address);
    if (name === undefined) return;
    (this.lent ?? own)[(core.i32[LAST_BLOCK] & (own.length - 1)) ^ name]++;
    core.i32[LAST_BLOCK] = name >>> 1;
  }

  clear(): void {
    this.own.fill(0);
    this.lent?.fill(0);
    this.core.i32[LAST_BLOCK] = 0;
  }

  close(): void {
    this.takeBack();
    this.core.space.tenants.delete(this);
  }

  vacate(): void {
    this.takeBack();
    this.placed = undefined;
  }

  relax(): void {}

  private get place(): NonNullable<EdgeCounter["placed"]> {
    const { bytes, workspace } = this.core.space.arena;
    const host = workspace + Workspace.COVERAGE;
    this.placed ??= { map: { ...this.blocks, host }, view: bytes.subarray(host, host + this.own.length) };
    return this.placed;
  }
}
