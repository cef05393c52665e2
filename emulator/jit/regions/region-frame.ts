import { Word } from '../../x86/cpu/state';
import { Assembler, Hint, Op } from '../wasm/assembler';
import type { Site } from './region-finder';
import { newScratch, type Scratch } from '../tlb-lookup';

/** A place where a region gives up, just before an instruction, and leaves it to the interpreter. */
export interface Bailout {
  readonly address: number;
  /** Steps taken that are not yet off the budget. */
  readonly steps: number;
  /** All but the first two are guesses that failed. */
  readonly cause: 'instruction' | 'helper' | 'anchor' | 'page' | 'value';
}

/** A region that bails out returns its number shifted by this, plus the index of the bailout. */
export const REGION_SHIFT = 14;

/** A region's locals, and its ways in and out. */
export class RegionFrame {
  readonly code = new Assembler(0);
  readonly bailouts: Bailout[] = [];
  /** Branch here with `eip` set to go on to the next region. */
  readonly exit = {};
  readonly eip: number;
  readonly budget: number;
  readonly scratch: Scratch;
  private readonly result: number;
  /** One bit for each word that lives in a local. */
  private usedWords = 0;
  private writtenWords = 0;

  constructor(
    private readonly regionNumber: number,
    sites: readonly Site[],
  ) {
    const { code } = this;
    code.locals = Word.Eip;
    this.eip = code.newLocal();
    this.budget = code.newLocal();
    this.result = code.newLocal();
    this.scratch = newScratch(code);
    for (const recording of sites.flatMap(({ variants }) => variants)) {
      for (const { word } of recording.assignments)
        if (word < Word.Eip) this.writtenWords |= 1 << word;
      this.usedWords |= recording.readWords | this.writtenWords;
    }
  }

  emitPrologue(): void {
    this.loadRegisters();
    this.code
      .loadAt(Word.Budget * 4)
      .set(this.budget)
      .open(Op.Block, this.exit);
  }

  emitEpilogue(): void {
    const { code } = this;
    code.end();
    this.storeRegisters();
    code
      .constant(0)
      .get(this.eip)
      .store(Word.Eip * 4);
    code
      .constant(0)
      .get(this.budget)
      .store(Word.Budget * 4);
    code.get(this.result);
  }

  loadRegisters(): void {
    for (let word = 0; word < Word.Eip; word++)
      if (this.usedWords & (1 << word)) this.code.loadAt(word * 4).set(word);
  }

  storeRegisters(): void {
    for (let word = 0; word < Word.Eip; word++)
      if (this.writtenWords & (1 << word))
        this.code
          .constant(0)
          .get(word)
          .store(word * 4);
  }

  /** If the value on the stack is not zero. */
  bailOutIf(bailout: Bailout): void {
    const index = this.bailouts.push(bailout) - 1;
    this.code
      .if(Hint.Unlikely)
      .constant((this.regionNumber << REGION_SHIFT) + index)
      .set(this.result)
      .br(this.exit)
      .end();
  }
}
