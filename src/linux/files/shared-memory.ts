import { chmodSync, mkdirSync, realpathSync, rmSync } from "node:fs";
import { S, unlessFailed } from "../abi.js";
import { uniqueName } from "../random.js";
import { inventStatus } from "./open-file.js";
import { child, type Fixture, type Layer, native, TMPFS_MAGIC } from "./tree.js";

/** The guest's own /dev/shm: a temporary folder of the host's, which is made when the guest first looks at it. */
export class SharedMemoryFolder {
  readonly fixture: Fixture = Object.defineProperty(
    {
      status: inventStatus(S.IFDIR | 0o555),
      children: new Map(),
      isOpaque: true,
      givesWay: true,
      system: { type: "tmpfs", magic: TMPFS_MAGIC },
    },
    "mount",
    { get: () => this.layer ?? unlessFailed(() => this.make()) },
  );
  /** The folder around it, which keeps the host's other users out. */
  private wrapper: string | undefined = undefined;
  private layer: Layer | undefined = undefined;

  /** @param guard keeps the guest from replacing a folder of the host's, which it might also reach by a `--dir` */
  constructor(private readonly guard: (host: string) => void) {}

  remove(): void {
    const { wrapper } = this;
    if (wrapper !== undefined) unlessFailed(() => rmSync(native(wrapper), { recursive: true, force: true }));
  }

  private make(): Layer {
    const wrapper = child(realpathSync.native(process.getBuiltinModule("node:os").tmpdir(), "latin1"), uniqueName());
    const host = child(wrapper, "shm");
    mkdirSync(native(wrapper), 0o700);
    this.wrapper = wrapper;
    mkdirSync(native(host));
    chmodSync(native(host), 0o1777);
    this.guard(host);
    this.layer = { host, isWritable: true };
    return this.layer;
  }
}
