import { type AccessSize, Layout, Page } from './layout';
import { type Paging, UNMAPPED } from './paging';
import { PhysicalPages } from './physical-pages';
import { physicalAddressOf, type Ram } from './ram';
import { StaleAccesses } from './stale-accesses';
import { Access, Tlb } from './tlb';

/** Registers at the start of a device's page that can be read with no side effect. */
export interface PlainRegisters {
  /** The host address at which the device keeps them up to date. */
  readonly host: number;
  readonly bytes: number;
}

/** The physical addresses that are not RAM, as the running CPU sees them. */
export interface DeviceMemory {
  /** The TLB maps these, so that reading them is as fast as reading RAM. */
  plainRegistersIn(frame: number): PlainRegisters | undefined;
  readDevice(address: number, size: AccessSize): number;
  writeDevice(address: number, size: AccessSize, value: number): void;
}

/** Hears of each access to RAM before it is made. */
export interface Journal {
  note(address: number, size: number, written: number | undefined): void;
}

function accessOf(write: boolean, user: boolean): Access {
  return (write ? Access.Write : Access.Read) + (user ? Access.User : 0);
}

/** Memory as the running CPU sees it, by linear address. */
export class Mmu {
  readonly physicalPages: PhysicalPages;
  readonly staleAccesses: StaleAccesses;
  journal: Journal | undefined;
  private readonly tlb: Tlb;
  private readonly view: DataView;

  constructor(
    buffer: ArrayBuffer,
    readonly ram: Ram,
    private readonly paging: Paging,
    private readonly devices: DeviceMemory,
  ) {
    this.view = new DataView(buffer);
    this.tlb = new Tlb(buffer);
    this.physicalPages = new PhysicalPages(ram, this.tlb, paging, new Int32Array(buffer));
    this.staleAccesses = new StaleAccesses(this.physicalPages);
  }

  read(linear: number, size: AccessSize, user: boolean): number {
    const host = this.tlb.find(linear, user ? Access.User : Access.Read);
    return host !== 0 ? this.load(host, size) : this.readSlowly(linear, size, user);
  }

  write(linear: number, size: AccessSize, value: number, user: boolean): void {
    const host = this.tlb.find(linear, user ? Access.User + Access.Write : Access.Write);
    if (host !== 0) this.store(host, size, value);
    else this.writeSlowly(linear, size, value, user);
  }

  /** Faults as a write would. */
  checkWritable(linear: number, size: number, user: boolean): void {
    const access = accessOf(true, user);
    if (size <= 4 && this.tlb.find(linear, access) !== 0) return;
    this.translate(linear, access);
    const last = (linear + size - 1) | 0;
    if ((last ^ linear) >>> Page.Shift) this.translate(last & ~Page.OffsetMask, access);
  }

  /** The frame behind an address. It faults if the access is not allowed. */
  translate(linear: number, access: Access): number {
    if (this.staleAccesses.tlb.isFull) this.physicalPages.flush();
    const frame = this.walk(linear, access, false);
    if (this.isFollowed) this.noteWalk(linear, access, frame);
    return frame;
  }

  /** Compiled code leaves an access to such a page to the interpreter, which knows its position. */
  hasMoved(linear: number): boolean {
    const { staleAccesses } = this;
    return staleAccesses.holds(linear) && staleAccesses.disagrees(linear, this.peekFrame(linear));
  }

  /** The frame behind an address, or `UNMAPPED`. It leaves no trace. */
  peekFrame(linear: number): number {
    return this.paging.peekFrame(linear);
  }

  /** The physical address behind a linear one, or undefined outside RAM. It leaves no trace. */
  peekAddress(linear: number): number | undefined {
    const host = this.tlb.find(linear, Access.Read) || this.tlb.find(linear, Access.Write);
    if (host >= Layout.Ram) return host - Layout.Ram;
    const frame = this.paging.peekFrame(linear);
    if (frame === UNMAPPED || frame >= this.ram.frameCount) return undefined;
    return frame * Page.Bytes + (linear & Page.OffsetMask);
  }

  /**
   * For compiled code that missed in the TLB: the host address of some bytes, or 0 if the access
   * is more than a plain one to RAM and is better left to the interpreter.
   */
  resolve(linear: number, length: number, access: Access, tentative: boolean): number {
    const offset = linear & Page.OffsetMask;
    if (offset + length > Page.Bytes) return 0;
    const frame = this.walk(linear, access, tentative);
    if (frame === UNMAPPED) return 0;
    if (this.isFollowed) {
      const { staleAccesses } = this;
      if (tentative && !staleAccesses.allowsLookAhead(linear, access)) return 0;
      if (staleAccesses.tlb.isFull || staleAccesses.disagrees(linear, frame)) return 0;
      this.noteWalk(linear, access, frame);
    }
    if (frame >= this.ram.frameCount) return this.cacheRegisters(linear, frame, access);
    const write = (access & Access.Write) !== 0;
    if (this.physicalPages.matters(frame, offset, length, write)) return 0;
    if (!tentative) return this.locate(linear, frame, length, access);
    // The caller keeps the address for later accesses, which is safe only while the TLB has it.
    const host = this.ram.page(frame, write) + offset;
    return this.cache(linear, frame, host, access) >= offset + length ? host : 0;
  }

  /** The host address of bytes in RAM that the TLB lets through, or 0. */
  cachedSpan(linear: number, length: number, access: Access): number {
    const host = this.tlb.find(linear, access);
    const last = (linear + Math.max(length - 4, 0)) | 0;
    return host >= Layout.Ram && this.tlb.find(last, access) !== 0 ? host : 0;
  }

  /** The host address of bytes in one frame of RAM that are about to be accessed together. */
  span(frame: number, offset: number, length: number, write: boolean): number {
    this.physicalPages.announce(frame, offset, length, write);
    return this.ram.page(frame, write) + offset;
  }

  /** Fills a page that has just been translated, and caches it since more writes often follow. */
  fillPage(linear: number, frame: number, byte: number, user: boolean): void {
    const { physicalPages, ram } = this;
    const { epoch } = physicalPages;
    physicalPages.announce(frame, 0, Page.Bytes, true);
    ram.fillPage(frame, byte);
    if (epoch === physicalPages.epoch && ram.isResident(frame))
      this.locate(linear, frame, Page.Bytes, accessOf(true, user));
  }

  private walk(linear: number, access: Access, tentative: boolean): number {
    for (;;) {
      const { epoch } = this.physicalPages;
      const frame = this.paging.walk(this.physicalPages, linear, access, tentative);
      // A flush during the walk forgets which tables have been read, so the walk is made again.
      if (epoch === this.physicalPages.epoch) return frame;
    }
  }

  /** Whether the guest's TLB is followed for the page that was just walked. */
  private get isFollowed(): boolean {
    return this.staleAccesses.includesKernel || this.paging.foundUserPage === true;
  }

  private noteWalk(linear: number, access: Access, frame: number): void {
    const translation = this.paging.lastTranslation?.(frame);
    if (translation) this.staleAccesses.walked(linear, access, translation);
  }

  private readSlowly(linear: number, size: AccessSize, user: boolean): number {
    const offset = linear & Page.OffsetMask;
    if (offset + size > Page.Bytes) {
      let value = 0;
      for (let i = 0; i < size; i++) value |= this.read((linear + i) | 0, 1, user) << (i * 8);
      return value;
    }
    const access = accessOf(false, user);
    const frame = this.translate(linear, access);
    if (frame < this.ram.frameCount) {
      this.physicalPages.announce(frame, offset, size, false);
      return this.load(this.locate(linear, frame, size, access), size);
    }
    const host = this.cacheRegisters(linear, frame, access);
    return host !== 0
      ? this.load(host, size)
      : this.devices.readDevice(frame * Page.Bytes + offset, size) | 0;
  }

  private writeSlowly(linear: number, size: AccessSize, value: number, user: boolean): void {
    const offset = linear & Page.OffsetMask;
    if (offset + size > Page.Bytes) {
      this.checkWritable(linear, size, user);
      for (let i = 0; i < size; i++) this.write((linear + i) | 0, 1, value >> (i * 8), user);
      return;
    }
    const access = accessOf(true, user);
    const frame = this.translate(linear, access);
    if (frame >= this.ram.frameCount) {
      this.devices.writeDevice(
        frame * Page.Bytes + offset,
        size,
        (value & (-1 >>> (32 - size * 8))) >>> 0,
      );
      return;
    }
    const host = this.locate(linear, frame, size, access);
    // This comes second since it may empty the TLB, and the entry just made must go too.
    this.physicalPages.announce(frame, offset, size, true);
    this.store(host, size, value);
  }

  private locate(linear: number, frame: number, size: number, access: Access): number {
    const host = this.ram.locate(
      frame,
      linear & Page.OffsetMask,
      size,
      (access & Access.Write) !== 0,
    );
    if (host >= Layout.Ram) this.cache(linear, frame, host, access);
    return host;
  }

  /** Makes a TLB entry, and returns the offset in the page at which its window ends. */
  private cache(linear: number, frame: number, host: number, access: Access): number {
    const offset = linear & Page.OffsetMask;
    const { start, end } = this.physicalPages.windowAround(
      frame,
      offset,
      (access & Access.Write) !== 0,
    );
    this.tlb.fill(linear - offset + start, end - start, host - offset + start, access);
    return end;
  }

  /** The host address of a device's register, or 0 if the device must be asked. */
  private cacheRegisters(linear: number, frame: number, access: Access): number {
    const registers = access & Access.Write ? undefined : this.devices.plainRegistersIn(frame);
    if (registers === undefined) return 0;
    this.tlb.fill(linear & ~Page.OffsetMask, registers.bytes, registers.host, access);
    return this.tlb.find(linear, access);
  }

  private load(host: number, size: AccessSize): number {
    if (this.journal && host >= Layout.PageRecords)
      this.journal.note(physicalAddressOf(host), size, undefined);
    if (size === 4) return this.view.getInt32(host, true);
    return size === 1 ? this.view.getUint8(host) : this.view.getUint16(host, true);
  }

  private store(host: number, size: AccessSize, value: number): void {
    this.journal?.note(physicalAddressOf(host), size, value);
    if (size === 4) this.view.setInt32(host, value, true);
    else if (size === 1) this.view.setUint8(host, value);
    else this.view.setUint16(host, value, true);
  }
}
