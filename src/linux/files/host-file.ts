import { writeSync } from "node:fs";
import { fail } from "../abi.js";
import { HostControl } from "./host-control.js";

/** The host's descriptor for a regular file, which several of the guest's open files may use. */
export class HostFile {
  /** The seals of a memfd. Other files have none. */
  seals: number | undefined = undefined;
  private loadedControl: HostControl | undefined = undefined;

  /** @param appends whether the host has O_APPEND on it */
  constructor(
    readonly descriptor: number,
    private appends: boolean,
  ) {}

  get control(): HostControl | undefined {
    this.loadedControl ??= HostControl.of(this.descriptor);
    return this.loadedControl;
  }

  /** Where the flag cannot be changed, it fails as on an append-only file. */
  setAppending(appends: boolean): void {
    if (appends !== this.appends && !this.control?.setAppending(appends)) fail("EPERM");
    this.appends = appends;
  }

  /** Appending is left to the host, so that it never overwrites what another process has just appended. */
  write(bytes: Uint8Array, position: number, appends: boolean): number {
    const before = this.appends;
    this.setAppending(appends);
    try {
      return writeSync(this.descriptor, bytes, 0, bytes.length, position);
    } finally {
      this.setAppending(before);
    }
  }
}
