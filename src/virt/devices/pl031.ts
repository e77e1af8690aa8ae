import { identification, type Line, RegisterBlock } from "./register-block.js";

const Register = { DR: 0x00, MR: 0x04, LR: 0x08, CR: 0x0c, IMSC: 0x10, RIS: 0x14, MIS: 0x18, ICR: 0x1c } as const;
const PERIPHERAL_ID = [0x31, 0x10, 0x14, 0x00];

/** Arm's real-time clock: a count of seconds, with an alarm. It starts at the Unix time, and is always running. */
export class Pl031 extends RegisterBlock {
  /** The count less the host's seconds. */
  private offset = 0;
  private loaded = 0;
  private match = 0;
  private isEnabled = false;
  private isRaised = false;
  /** The host's time at which the count reaches `match`. */
  private alarmAt = Number.POSITIVE_INFINITY;

  /** @param now milliseconds since 1970 */
  constructor(
    private readonly interrupt: Line,
    private readonly now: () => number = Date.now,
  ) {
    super();
  }

  /** Raises the alarm if it is due. Returns the milliseconds until it next needs to be called, which may be infinite. */
  poll(): number {
    if (this.alarmAt === Number.POSITIVE_INFINITY) return this.alarmAt;
    const left = this.alarmAt - this.now();
    if (left > 0) return left;
    this.alarmAt = Number.POSITIVE_INFINITY;
    this.isRaised = true;
    this.interrupt(this.isEnabled);
    return this.alarmAt;
  }

  protected readRegister(offset: number): number {
    this.poll();
    switch (offset) {
      case Register.DR:
        return (this.seconds + this.offset) >>> 0;
      case Register.MR:
        return this.match;
      case Register.LR:
        return this.loaded;
      case Register.CR:
        return 1;
      case Register.IMSC:
        return Number(this.isEnabled);
      case Register.RIS:
        return Number(this.isRaised);
      case Register.MIS:
        return Number(this.isRaised && this.isEnabled);
      default:
        return identification(offset, PERIPHERAL_ID);
    }
  }

  protected writeRegister(offset: number, value: number): void {
    this.poll();
    const { seconds } = this;
    if (offset === Register.MR) this.match = value;
    else if (offset === Register.LR) [this.loaded, this.offset] = [value, value - seconds];
    else if (offset === Register.IMSC) this.isEnabled = (value & 1) !== 0;
    else if (offset === Register.ICR && value & 1) this.isRaised = false;
    if (offset === Register.MR || offset === Register.LR)
      this.alarmAt = 1000 * (seconds + ((this.match - seconds - this.offset) >>> 0));
    this.poll();
    this.interrupt(this.isRaised && this.isEnabled);
  }

  private get seconds(): number {
    return Math.floor(this.now() / 1000);
  }
}
