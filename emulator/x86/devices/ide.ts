import { Unsupported } from '../../unsupported';
import type { AccessSize } from '../../memory/layout';
import {
  type ByteRegisters,
  type Chip,
  type Clock,
  hex,
  type IrqLine,
  type Timer,
} from '../../devices/chip';
import { HEADS, identity, MAX_SECTORS_PER_BLOCK, SECTORS_PER_TRACK } from './ide-identity';
import { SECTOR_BYTES } from '../../memory/disk';
import type { BoardHost } from '../../run/board';
import type { WidePort } from './port-bus';

export const enum IdePort {
  Data = 0x1f0,
  ErrorOrFeatures,
  Count,
  AddressLow,
  AddressMiddle,
  AddressHigh,
  Select,
  StatusOrCommand,
  Control = 0x3f6,
}

const enum Command {
  Recalibrate = 0x10,
  Read = 0x20,
  ReadOnce = 0x21,
  Write = 0x30,
  WriteOnce = 0x31,
  SetGeometry = 0x91,
  ReadMultiple = 0xc4,
  WriteMultiple = 0xc5,
  SetMultiple = 0xc6,
  Flush = 0xe7,
  Identify = 0xec,
  SetFeatures = 0xef,
}

const STATUS_READY = 0x50;
const STATUS_DATA_REQUEST = 0x08;
const STATUS_FAILED = 0x41;
const ERROR_ABORTED = 0x04;
const SELECT_LBA = 0x40;
const CONTROL_NO_INTERRUPTS = 0x02;
const CONTROL_RESET = 0x04;

/**
 * The primary ATA channel with programmed I/O. Its drives are never seen to be busy: commands end at
 * once, or, if the host gives them a latency, as soon as the guest looks.
 */
export class Ide implements Chip, ByteRegisters, Timer {
  state = {
    count: 1,
    address: [1, 0, 0],
    select: 0xa0,
    status: STATUS_READY,
    error: 0,
    control: 0,
    interrupting: false,
    /** When the interrupt for the current command is due. */
    answerAt: Infinity,
    /** Kernels use READ MULTIPLE without setting this, as QEMU lets them. */
    sectorsPerBlock: [MAX_SECTORS_PER_BLOCK, MAX_SECTORS_PER_BLOCK],
    /** `left` counts the sector in the buffer too, and is 0 when there is no transfer. */
    transfer: { writing: false, drive: 0, sector: 0, left: 0, done: 0, perInterrupt: 1, offset: 0 },
    buffer: new Uint8Array(SECTOR_BYTES),
  };

  readonly dataPort: WidePort = {
    read: (size: AccessSize) => {
      const bytes = new Uint8Array(size);
      this.readData(bytes);
      return bytes.reduceRight((value, byte) => (value << 8) | byte, 0);
    },
    write: (size: AccessSize, value: number) => {
      this.writeData(Uint8Array.from({ length: size }, (_, i) => value >>> (8 * i)));
    },
  };

  constructor(
    private readonly disks: readonly Uint8Array[],
    private readonly irq: IrqLine,
    private readonly clock: Clock,
    private readonly host: Pick<BoardHost, 'writeSector' | 'diskLatency'>,
  ) {}

  get due(): number {
    return this.state.answerAt;
  }

  fire(): void {
    this.state.answerAt = Infinity;
    this.setInterrupt(true);
  }

  read(port: IdePort): number {
    this.catchUp();
    const { state } = this;
    if (port === IdePort.ErrorOrFeatures) return state.error;
    if (port === IdePort.Count) return state.count;
    if (port === IdePort.Select) return state.select;
    if (port <= IdePort.AddressHigh) return state.address[port - IdePort.AddressLow];
    if (port === IdePort.StatusOrCommand) this.setInterrupt(false);
    return this.drive < this.disks.length ? state.status : 0;
  }

  write(port: IdePort, value: number): void {
    this.catchUp();
    const { state } = this;
    if (port === IdePort.Control) this.writeControl(value);
    else if (port === IdePort.StatusOrCommand) this.execute(value);
    else if (port === IdePort.Select) state.select = value | 0xa0;
    else if (port === IdePort.Count) state.count = value;
    else if (port >= IdePort.AddressLow) state.address[port - IdePort.AddressLow] = value;
  }

  /** Fills `target`, with zeros once the drive has nothing more to give. */
  readData(target: Uint8Array): void {
    this.catchUp();
    const { transfer, buffer } = this.state;
    let moved = 0;
    while (moved < target.length && transfer.left > 0 && !transfer.writing) {
      const length = Math.min(target.length - moved, SECTOR_BYTES - transfer.offset);
      target.set(buffer.subarray(transfer.offset, transfer.offset + length), moved);
      moved += length;
      transfer.offset += length;
      if (transfer.offset === SECTOR_BYTES) this.finishSector();
    }
    target.fill(0, moved);
  }

  /** The drive ignores what it has not asked for. */
  writeData(source: Uint8Array): void {
    this.catchUp();
    const { transfer, buffer } = this.state;
    let moved = 0;
    while (moved < source.length && transfer.left > 0 && transfer.writing) {
      const length = Math.min(source.length - moved, SECTOR_BYTES - transfer.offset);
      buffer.set(source.subarray(moved, moved + length), transfer.offset);
      moved += length;
      transfer.offset += length;
      if (transfer.offset === SECTOR_BYTES) this.finishSector();
    }
  }

  private get drive(): number {
    return (this.state.select >> 4) & 1;
  }

  private get sectors(): number {
    return Math.ceil(this.disks[this.drive].length / SECTOR_BYTES);
  }

  private execute(command: Command): void {
    if (this.drive >= this.disks.length) return;
    const { state } = this;
    const block = state.sectorsPerBlock[this.drive];
    switch (command) {
      case Command.Read:
      case Command.ReadOnce:
      case Command.ReadMultiple:
        return this.beginTransfer(false, command === Command.ReadMultiple ? block : 1);
      case Command.Write:
      case Command.WriteOnce:
      case Command.WriteMultiple:
        return this.beginTransfer(true, command === Command.WriteMultiple ? block : 1);
      case Command.Identify:
        state.buffer.set(identity(this.drive, this.sectors, block));
        this.complete(true);
        state.status |= STATUS_DATA_REQUEST;
        Object.assign(state.transfer, { writing: false, left: 1, offset: 0 });
        return;
      case Command.SetMultiple: {
        const valid = state.count <= MAX_SECTORS_PER_BLOCK && !(state.count & (state.count - 1));
        if (valid) state.sectorsPerBlock[this.drive] = state.count;
        return this.complete(valid);
      }
      case Command.Recalibrate:
      case Command.SetGeometry:
      case Command.Flush:
      case Command.SetFeatures:
        return this.complete(true);
      default:
        throw new Unsupported(`IDE command ${hex(command)}`);
    }
  }

  private beginTransfer(writing: boolean, perInterrupt: number): void {
    const { state } = this;
    const sector = this.addressedSector();
    const left = state.count || 256;
    if (perInterrupt === 0 || sector < 0 || sector + left > this.sectors)
      return this.complete(false);
    state.transfer = { writing, drive: this.drive, sector, left, done: 0, perInterrupt, offset: 0 };
    state.status = STATUS_READY | STATUS_DATA_REQUEST;
    state.error = 0;
    this.setInterrupt(false);
    if (writing) return;
    this.loadSector();
    this.answer();
  }

  private addressedSector(): number {
    const { select, address } = this.state;
    const [low, middle, high] = address;
    if (select & SELECT_LBA) return ((select & 0xf) << 24) | (high << 16) | (middle << 8) | low;
    return (((high << 8) | middle) * HEADS + (select & 0xf)) * SECTORS_PER_TRACK + low - 1;
  }

  /** An image may end inside its last sector. */
  private sectorOnDisk(): Uint8Array {
    const { drive, sector } = this.state.transfer;
    return this.disks[drive].subarray(sector * SECTOR_BYTES, (sector + 1) * SECTOR_BYTES);
  }

  private loadSector(): void {
    const stored = this.sectorOnDisk();
    this.state.buffer.fill(0, stored.length).set(stored);
  }

  /** A read interrupts before each block of sectors, and a write after each. */
  private finishSector(): void {
    const { state } = this;
    const { transfer } = state;
    if (transfer.writing) this.host.writeSector(transfer.drive, transfer.sector, state.buffer);
    transfer.offset = 0;
    transfer.sector++;
    transfer.done++;
    if (--transfer.left === 0) state.status = STATUS_READY;
    else if (!transfer.writing) this.loadSector();
    const blockEnded = transfer.done % transfer.perInterrupt === 0;
    if (transfer.left === 0 ? transfer.writing : blockEnded) this.interruptAfresh();
  }

  private complete(succeeded: boolean): void {
    const { state } = this;
    state.transfer.left = 0;
    state.status = succeeded ? STATUS_READY : STATUS_FAILED;
    state.error = succeeded ? 0 : ERROR_ABORTED;
    this.interruptAfresh();
  }

  private writeControl(value: number): void {
    const { state } = this;
    state.control = value;
    if (value & CONTROL_RESET) {
      // An error register of 1 is the diagnostic code for "passed".
      Object.assign(state, {
        count: 1,
        address: [1, 0, 0],
        select: 0xa0,
        status: STATUS_READY,
        error: 1,
      });
      state.transfer.left = 0;
      state.interrupting = false;
    }
    this.setInterrupt(state.interrupting);
  }

  private interruptAfresh(): void {
    this.catchUp();
    this.setInterrupt(false);
    this.answer();
  }

  private answer(): void {
    const latency = this.host.diskLatency();
    if (latency === 0) return this.setInterrupt(true);
    this.state.answerAt = this.clock.now() + latency;
    this.clock.reschedule();
  }

  /** A guest that polls would otherwise spend most of its time on the status register. */
  private catchUp(): void {
    if (this.due === Infinity) return;
    this.fire();
    this.clock.reschedule();
  }

  private setInterrupt(interrupting: boolean): void {
    this.state.interrupting = interrupting;
    this.irq(interrupting && !(this.state.control & CONTROL_NO_INTERRUPTS));
  }
}
