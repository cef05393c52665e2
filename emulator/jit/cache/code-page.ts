import { Page } from '../../memory/layout';

/** What the shared code knows of an instruction. The rest is its instruction set's business. */
export interface DecodedInstruction {
  /** In bytes. */
  readonly length: number;
  /** The function that describes it to an `InstructionBuilder`. */
  readonly semantics: object;
}

/** The same bytes are decoded and compiled apart for each mode. A mode is a sum of these. */
export const enum CodeMode {
  Kernel = 0,
  User = 1,
  /** The instruction set's other way of decoding, such as 16-bit code. It is never compiled. */
  Alternate = 2,
}

/** An instruction is compiled for at most this many sets of known values. */
const MAX_VARIANTS = 3;
const NO_KNOWN_VALUES = [[]];

export class CachedInstruction<I extends DecodedInstruction = DecodedInstruction> {
  /** How often the interpreter has run it. */
  runs = 0;
  /** The JIT has given it a handler, or found that it cannot have one. */
  isSettled = false;
  /** What it passed to `InstructionBuilder.known` in its latest different runs, oldest first. */
  knownValues: readonly (readonly number[])[] = NO_KNOWN_VALUES;

  constructor(
    readonly instruction: I,
    /** The page that it continues on, if it runs over the end of its own. */
    readonly nextPage: CodePage<I> | undefined,
  ) {}

  remember(seen: readonly number[]): void {
    const { knownValues } = this;
    if (
      knownValues.some(
        (old) => old.length === seen.length && old.every((value, i) => value === seen[i]),
      )
    )
      return;
    this.knownValues =
      knownValues === NO_KNOWN_VALUES ? [seen] : [...knownValues.slice(1 - MAX_VARIANTS), seen];
  }
}

/**
 * The code that has run at one virtual page. It is known by its bytes and not by where they lie in
 * RAM, so a forked child, or a program that is run again, finds it decoded and compiled already.
 */
export class CodePage<I extends DecodedInstruction = DecodedInstruction> {
  readonly instructions = new Array<CachedInstruction<I> | undefined>(Page.Bytes).fill(undefined);
  /** All code lies between these offsets. */
  start: number = Page.Bytes;
  end = 0;
  /** Counts the bytes of code, and so tells whether more have been found since. */
  size = 0;
  hasBreakpoints = false;
  private readonly bytes = new Uint8Array(Page.Bytes);
  /** 0xff for each byte of code. Data on the same page is free to differ. */
  private readonly mask = new Uint8Array(Page.Bytes);
  private readonly words = new Int32Array(this.bytes.buffer);
  private readonly maskWords = new Int32Array(this.mask.buffer);

  constructor(
    /** The virtual address of its first byte, as a signed number. */
    readonly address: number,
    readonly mode: CodeMode,
    /** The host address of its `EntryTable`, which no other page shares. */
    readonly entries: number,
  ) {}

  get user(): boolean {
    return (this.mode & CodeMode.User) !== 0;
  }

  learn(offset: number, byte: number): void {
    if (this.mask[offset]) return;
    this.bytes[offset] = byte;
    this.mask[offset] = 0xff;
    this.start = Math.min(this.start, offset);
    this.end = Math.max(this.end, offset + 1);
    this.size++;
  }

  /** Whether the page of RAM at a host address holds this code. */
  matches(memory: Int32Array, host: number): boolean {
    const { words, maskWords } = this;
    const base = host >> 2;
    for (let i = this.start >> 2; i < (this.end + 3) >> 2; i++) {
      if ((memory[base + i] ^ words[i]) & maskWords[i]) return false;
    }
    return true;
  }

  hasCodeIn(offset: number, length: number): boolean {
    for (let i = Math.max(offset, this.start); i < Math.min(offset + length, this.end); i++) {
      if (this.mask[i]) return true;
    }
    return false;
  }

  /** False if the code here is known to differ from these bytes. */
  mayHold(offset: number, code: Uint8Array): boolean {
    return code.every((byte, i) => !this.mask[offset + i] || this.bytes[offset + i] === byte);
  }
}
