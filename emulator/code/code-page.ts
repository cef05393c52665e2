import type { Instruction } from '../x86/cpu/instruction';
import { Page } from '../memory/layout';

/** Added to one another, these name what the meaning of a page of code depends on. */
export const enum CodeMode {
  Kernel = 0,
  User = 1,
  Bits16 = 2,
}

const MAX_VARIANTS = 3;
const ONE_PLAIN_VARIANT = [[]];

export class CachedInstruction {
  /** How often the interpreter has run it. */
  runs = 0;
  /** The JIT has given it a handler, or found that it cannot have one. */
  isSettled = false;
  /** The latest different answers that it has had from `Builder.known`, oldest first. */
  variants: readonly (readonly number[])[] = ONE_PLAIN_VARIANT;

  constructor(
    readonly instruction: Instruction,
    /** For an instruction that runs over the end of its page: where it goes on. */
    readonly nextPage: CodePage | undefined,
  ) {}

  remember(seen: readonly number[]): void {
    const { variants } = this;
    if (
      variants.some(
        (old) => old.length === seen.length && old.every((value, i) => value === seen[i]),
      )
    )
      return;
    this.variants =
      variants === ONE_PLAIN_VARIANT ? [seen] : [...variants.slice(1 - MAX_VARIANTS), seen];
  }
}

/**
 * The code that has run at one linear page. It is known by its bytes and not by where they lie in
 * RAM, so a forked child, or a program that is run again, finds it decoded and compiled already.
 */
export class CodePage {
  readonly instructions = new Array<CachedInstruction | undefined>(Page.Bytes).fill(undefined);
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
    /** Linear, and signed. */
    readonly address: number,
    readonly mode: CodeMode,
    /** The host address of its `EntryTable`, which no other page shares. */
    readonly entries: number,
  ) {}

  get privilege(): number {
    return this.mode & CodeMode.User ? 3 : 0;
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
