import { type Line, RegisterBlock } from "../register-block.js";
import { MAX_QUEUE_SIZE, Queue, QueueError, type Ram, type Request } from "./queue.js";

/** A kind of virtio device that has one queue. */
export interface VirtioDevice {
  readonly id: number;
  /** Its own feature bits, which are among the low 24. */
  readonly features: number;
  readonly configuration: Uint32Array;
  /** Carries out a request, and yields after each short piece of the work. Returns how many bytes it has written. */
  handle(request: Request, acceptedFeatures: number): Iterator<void, number>;
}

const Register = {
  MAGIC: 0x00,
  VERSION: 0x04,
  DEVICE_ID: 0x08,
  VENDOR_ID: 0x0c,
  DEVICE_FEATURES: 0x10,
  DEVICE_FEATURES_SEL: 0x14,
  DRIVER_FEATURES: 0x20,
  DRIVER_FEATURES_SEL: 0x24,
  QUEUE_SEL: 0x30,
  QUEUE_NUM_MAX: 0x34,
  QUEUE_NUM: 0x38,
  QUEUE_READY: 0x44,
  QUEUE_NOTIFY: 0x50,
  INTERRUPT_STATUS: 0x60,
  INTERRUPT_ACK: 0x64,
  STATUS: 0x70,
  CONFIGURATION: 0x100,
} as const;

/** The registers of `Queue.addressWords`. */
const QUEUE_ADDRESSES = [0x80, 0x84, 0x90, 0x94, 0xa0, 0xa4];
/** "virt" and "a64j". */
const [MAGIC, VENDOR] = [0x74726976, 0x6a343661];
/** In the first word of the features, and in the second. */
const [INDIRECT_DESCRIPTORS, VERSION_1] = [1 << 28, 1];
const Status = { DRIVER_OK: 4, FEATURES_OK: 8, NEEDS_RESET: 64 } as const;
const Cause = { USED_BUFFER: 1, CONFIGURATION: 2 } as const;

/** All that a reset forgets. */
class State {
  status = 0;
  causes = 0;
  offeredWord = 0;
  acceptedWord = 0;
  readonly accepted = new Int32Array(2);
  selectedQueue = 0;
  isNotified = false;
  current: { readonly request: Request; readonly work: Iterator<void, number> } | undefined = undefined;

  constructor(readonly queue: Queue) {}
}

/** Virtio's memory-mapped transport, version 2. Without a device, it is an empty slot. */
export class VirtioMmio extends RegisterBlock {
  private state: State;

  constructor(
    private readonly interrupt: Line,
    private readonly ram: Ram,
    private readonly device?: VirtioDevice,
  ) {
    super();
    this.state = new State(new Queue(ram));
  }

  /**
   * Does a short piece of the work that the guest has asked for, and returns false if there was none. The guest's
   * accesses do none themselves, so that no request can hold the host up.
   */
  serve(): boolean {
    const { state, device } = this;
    const isLive = (state.status & (Status.DRIVER_OK | Status.NEEDS_RESET)) === Status.DRIVER_OK;
    if (!state.isNotified || !isLive || !state.queue.isReady || device === undefined) return false;
    try {
      this.advance(device);
    } catch (error) {
      if (!(error instanceof QueueError)) throw error;
      state.status |= Status.NEEDS_RESET;
      state.causes |= Cause.CONFIGURATION;
    }
    this.interrupt(state.causes !== 0);
    return true;
  }

  protected readRegister(offset: number): number {
    const { state, device } = this;
    switch (offset) {
      case Register.MAGIC:
        return MAGIC;
      case Register.VERSION:
        return 2;
      case Register.DEVICE_ID:
        return device?.id ?? 0;
      case Register.VENDOR_ID:
        return VENDOR;
      case Register.DEVICE_FEATURES:
        return this.offered[state.offeredWord] ?? 0;
      case Register.QUEUE_NUM_MAX:
        return device !== undefined && state.selectedQueue === 0 ? MAX_QUEUE_SIZE : 0;
      case Register.QUEUE_READY:
        return Number(state.selectedQueue === 0 && state.queue.isReady);
      case Register.INTERRUPT_STATUS:
        return state.causes;
      case Register.STATUS:
        return state.status;
      default:
        return device?.configuration[(offset - Register.CONFIGURATION) / 4] ?? 0;
    }
  }

  protected writeRegister(offset: number, value: number): void {
    const { state } = this;
    if (offset === Register.DEVICE_FEATURES_SEL) state.offeredWord = value;
    else if (offset === Register.DRIVER_FEATURES_SEL) state.acceptedWord = value;
    else if (offset === Register.DRIVER_FEATURES && state.acceptedWord < 2) state.accepted[state.acceptedWord] = value;
    else if (offset === Register.QUEUE_SEL) state.selectedQueue = value;
    else if (offset === Register.QUEUE_NOTIFY) state.isNotified ||= value === 0;
    else if (offset === Register.INTERRUPT_ACK) state.causes &= ~value;
    else if (offset === Register.STATUS) this.setStatus(value & 0xff);
    else if (state.selectedQueue === 0) configure(state.queue, offset, value);
    this.interrupt(this.state.causes !== 0);
  }

  private get offered(): number[] {
    return this.device === undefined ? [] : [this.device.features | INDIRECT_DESCRIPTORS, VERSION_1];
  }

  private setStatus(status: number): void {
    const { state, offered } = this;
    const asksTooMuch = state.accepted.some((word, index) => word & ~offered[index]);
    if (status === 0) this.state = new State(new Queue(this.ram));
    else state.status = (asksTooMuch ? status & ~Status.FEATURES_OK : status) | (state.status & Status.NEEDS_RESET);
  }

  private advance(device: VirtioDevice): void {
    const { state } = this;
    if (state.current === undefined) {
      const request = state.queue.take();
      state.isNotified = request !== undefined;
      if (request === undefined) return;
      state.current = { request, work: device.handle(request, state.accepted[0]) };
    }
    const { request, work } = state.current;
    const step = work.next();
    if (!step.done) return;
    state.current = undefined;
    if (state.queue.finish(request, step.value)) state.causes |= Cause.USED_BUFFER;
  }
}

function configure(queue: Queue, offset: number, value: number): void {
  if (offset === Register.QUEUE_READY) queue.isReady = (value & 1) !== 0;
  else if (offset === Register.QUEUE_NUM) queue.size = value;
  else if (QUEUE_ADDRESSES.includes(offset)) queue.addressWords[QUEUE_ADDRESSES.indexOf(offset)] = value;
}
