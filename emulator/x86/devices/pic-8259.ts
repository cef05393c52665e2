import type { ByteRegisters, Chip } from '../../devices/chip';

export const MASTER_PIC_PORT = 0x20;
export const SLAVE_PIC_PORT = 0xa0;
export const CASCADE_IRQ = 2;

const NONE = -1;
const SPURIOUS_IRQ = 7;

/** One 8259A, edge-triggered as on the ISA bus. */
export class Pic8259 implements Chip, ByteRegisters {
  state = {
    levels: 0,
    requested: 0,
    inService: 0,
    mask: 0xff,
    vectorBase: 0,
    /** Priorities rotate: this input has the highest. */
    firstInput: 0,
    /** The numbers of the initialisation words that are still to come. */
    awaitedWords: [] as number[],
    autoEnd: false,
    rotateOnAutoEnd: false,
    specialMask: false,
    readsInService: false,
    polling: false,
  };

  constructor(
    private readonly setOutput: (high: boolean) => void,
    private readonly onUnmask: (input: number) => void,
  ) {}

  get hasInterrupt(): boolean {
    return this.winner() !== NONE;
  }

  setInput(input: number, high: boolean): void {
    const { state } = this;
    const bit = 1 << input;
    const rose = high && !(state.levels & bit);
    state.levels = high ? state.levels | bit : state.levels & ~bit;
    if (!rose) return;
    state.requested |= bit;
    this.setOutput(this.hasInterrupt);
  }

  /** Returns the input that is now being served. */
  acknowledge(): number {
    const { state } = this;
    const input = this.winner();
    if (input === NONE) return SPURIOUS_IRQ;
    state.requested &= ~(1 << input);
    if (!state.autoEnd) state.inService |= 1 << input;
    else if (state.rotateOnAutoEnd) state.firstInput = (input + 1) & 7;
    this.setOutput(false);
    this.setOutput(this.hasInterrupt);
    return input;
  }

  read(port: number): number {
    const { state } = this;
    if (state.polling) {
      state.polling = false;
      return this.hasInterrupt ? 0x80 | this.acknowledge() : 0;
    }
    if (port & 1) return state.mask;
    return state.readsInService ? state.inService : state.requested;
  }

  write(port: number, value: number): void {
    if (port & 1) this.writeData(value);
    else if (value & 0x10) this.beginInitialisation(value);
    else if (value & 0x08) this.selectMode(value);
    else this.endOrRotate(value);
    this.setOutput(this.hasInterrupt);
  }

  /** ICW1: bit 0 announces ICW4, and bit 1 says that there is no cascade and so no ICW3. */
  private beginInitialisation(word: number): void {
    Object.assign(this.state, {
      requested: 0,
      inService: 0,
      mask: 0,
      firstInput: 0,
      awaitedWords: [2, ...(word & 2 ? [] : [3]), ...(word & 1 ? [4] : [])],
      autoEnd: false,
      rotateOnAutoEnd: false,
      specialMask: false,
      readsInService: false,
      polling: false,
    });
  }

  private writeData(value: number): void {
    const { state } = this;
    const word = state.awaitedWords.shift();
    if (word === 2) state.vectorBase = value & 0xf8;
    if (word === 4) state.autoEnd = (value & 2) !== 0;
    if (word !== undefined) return;
    const opened = state.mask & ~value;
    state.mask = value;
    for (let input = 0; input < 8; input++) if (opened & (1 << input)) this.onUnmask(input);
  }

  /** OCW3. */
  private selectMode(word: number): void {
    const { state } = this;
    if (word & 0x40) state.specialMask = (word & 0x20) !== 0;
    if (word & 0x02) state.readsInService = (word & 0x01) !== 0;
    state.polling = (word & 0x04) !== 0;
  }

  /** OCW2: bit 7 rotates, bit 6 says that bits 0-2 name the input, and bit 5 ends an interrupt. */
  private endOrRotate(word: number): void {
    const { state } = this;
    const rotate = (word & 0x80) !== 0;
    if (!(word & 0x60)) {
      state.rotateOnAutoEnd = rotate;
      return;
    }
    const input = word & 0x40 ? word & 7 : this.firstOf(this.blocking());
    if (input === NONE) return;
    if (word & 0x20) state.inService &= ~(1 << input);
    if (rotate) state.firstInput = (input + 1) & 7;
  }

  private blocking(): number {
    const { inService, specialMask, mask } = this.state;
    return specialMask ? inService & ~mask : inService;
  }

  private winner(): number {
    const waiting = this.state.requested & ~this.state.mask;
    if (waiting === 0) return NONE;
    const blocking = this.blocking();
    const input = this.firstOf(waiting | blocking);
    return blocking & (1 << input) ? NONE : input;
  }

  private firstOf(inputs: number): number {
    for (let rank = 0; rank < 8; rank++) {
      const input = (this.state.firstInput + rank) & 7;
      if (inputs & (1 << input)) return input;
    }
    return NONE;
  }
}
