/** A small arm64 computer that boots Linux, and its devices one by one. It is built on the public `Cpu` alone. */

export { type DeviceTreeNode, flattenDeviceTree, type PropertyValue } from "./boot/flatten.js";
export { BootError } from "./boot/image.js";
export type { BootOptions } from "./boot/loader.js";
export type { InterruptInputs } from "./devices/gic/cpu-interface.js";
export { Gic } from "./devices/gic/gic.js";
export { Pl011 } from "./devices/pl011.js";
export { Pl031 } from "./devices/pl031.js";
export { callPsci, type Power } from "./devices/psci.js";
export { type Line, RegisterBlock } from "./devices/register-block.js";
export { type Drive, memoryDrive, VirtioBlock } from "./devices/virtio/block.js";
export { type VirtioDevice, VirtioMmio } from "./devices/virtio/mmio.js";
export type { Buffers, Ram, Request } from "./devices/virtio/queue.js";
export { VirtMachine, type VirtOptions } from "./machine.js";
export type { Ending } from "./scheduler.js";
