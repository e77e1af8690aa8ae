import { identification, type Line, RegisterBlock } from "./register-block.js";

const Register = {
  DR: 0x00,
  FR: 0x18,
  ILPR: 0x20,
  IBRD: 0x24,
  FBRD: 0x28,
  LCR_H: 0x2c,
  CR: 0x30,
  IFLS: 0x34,
  IMSC: 0x38,
  RIS: 0x3c,
  MIS: 0x40,
  ICR: 0x44,
  DMACR: 0x48,
} as const;

/** The registers that keep what is written: their bits, and their values after reset. */
const SETTINGS: Readonly<Record<number, readonly [bits: number, reset: number]>> = {
  [Register.ILPR]: [0xff, 0],
  [Register.IBRD]: [0xffff, 0],
  [Register.FBRD]: [0x3f, 0],
  [Register.LCR_H]: [0xff, 0],
  [Register.CR]: [0xff87, 0x300],
  [Register.IFLS]: [0x3f, 0x12],
  [Register.IMSC]: [0x7ff, 0],
  [Register.DMACR]: [0x7, 0],
};

const Flag = { RXFE: 0x10, RXFF: 0x40, TXFE: 0x80 } as const;
const Interrupt = { RX: 0x10, TX: 0x20 } as const;
const FIFO_ENABLE = 0x10;
/** The real part's holds 16 bytes, and is refilled while it is read. To a driver, a deeper one is just a fast line. */
const FIFO_DEPTH = 256;
const PERIPHERAL_ID = [0x11, 0x10, 0x14, 0x00];

/** Arm's UART. It sends each byte at once, whatever its baud rate, and whether or not it has been enabled. */
export class Pl011 extends RegisterBlock {
  private readonly written = new Map<number, number>();
  private readonly fifo: number[] = [];
  private raised = 0;
  /**
   * A driver that is starting clears the receive interrupt while that is masked, and then throws away whatever is in
   * the FIFO. So that early input survives, the FIFO then seems empty until the driver has looked once.
   */
  private hidesInput = false;

  constructor(
    private readonly interrupt: Line,
    private readonly transmit: (byte: number) => void,
  ) {
    super();
  }

  /** Offers a byte to the guest, and returns whether there was room for it. */
  receive(byte: number): boolean {
    if (this.isFull) return false;
    this.fifo.push(byte & 0xff);
    this.raise(Interrupt.RX);
    return true;
  }

  protected readRegister(offset: number): number {
    switch (offset) {
      case Register.DR: {
        const byte = this.fifo.shift() ?? 0;
        if (this.fifo.length === 0) this.clear(Interrupt.RX);
        return byte;
      }
      case Register.FR: {
        const seemsEmpty = this.hidesInput || this.fifo.length === 0;
        this.showInput();
        return Flag.TXFE | (seemsEmpty ? Flag.RXFE : this.isFull ? Flag.RXFF : 0);
      }
      case Register.RIS:
        return this.raised;
      case Register.MIS:
        return this.raised & this.setting(Register.IMSC);
      default:
        return offset in SETTINGS ? this.setting(offset) : identification(offset, PERIPHERAL_ID);
    }
  }

  protected writeRegister(offset: number, value: number): void {
    if (offset === Register.DR) {
      this.transmit(value & 0xff);
      this.raise(Interrupt.TX);
    } else if (offset === Register.ICR) {
      if (value & Interrupt.RX & ~this.setting(Register.IMSC)) this.hidesInput = true;
      this.clear(value);
    } else if (offset in SETTINGS) {
      this.written.set(offset, value & SETTINGS[offset][0]);
      if (offset === Register.IMSC && value & Interrupt.RX) this.showInput();
      this.signal();
    }
  }

  private get isFull(): boolean {
    return this.fifo.length >= (this.setting(Register.LCR_H) & FIFO_ENABLE ? FIFO_DEPTH : 1);
  }

  private setting(offset: number): number {
    return this.written.get(offset) ?? SETTINGS[offset][1];
  }

  private showInput(): void {
    if (this.hidesInput && this.fifo.length > 0) this.raise(Interrupt.RX);
    this.hidesInput = false;
  }

  private raise(interrupts: number): void {
    this.raised |= interrupts;
    this.signal();
  }

  private clear(interrupts: number): void {
    this.raised &= ~interrupts;
    this.signal();
  }

  private signal(): void {
    this.interrupt((this.raised & this.setting(Register.IMSC)) !== 0);
  }
}
