import { TurnWord } from '../../memory/layout';
import { hasWord, type StateLayout } from '../state-layout';
import { type LookupLocals, newLookupLocals } from '../tlb-lookup';
import { Assembler, Hint, Op } from '../wasm/assembler';
import type { RegionSite } from './region-finder';

/** A place where a region gives up, just before an instruction, and leaves it to the interpreter. */
export interface Bailout {
  readonly address: number;
  /** Steps taken that are not yet charged to the budget. */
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
  /** Branch here with `pc` set to go on to the next region. */
  readonly exit = {};
  readonly pc: number;
  readonly budget: number;
  readonly lookupLocals: LookupLocals;
  private readonly result: number;
  /** These are masks of the registers that the region uses, and of those that it changes. */
  private usedWords = 0;
  private writtenWords = 0;

  constructor(
    readonly layout: StateLayout,
    private readonly regionNumber: number,
    sites: readonly RegionSite[],
  ) {
    const { code } = this;
    code.reserveLocals(layout.registerCount);
    this.pc = code.newLocal();
    this.budget = code.newLocal();
    this.result = code.newLocal();
    this.lookupLocals = newLookupLocals(code);
    for (const ir of sites.flatMap(({ variants }) => variants)) {
      for (const { word } of ir.assignments)
        if (word < this.layout.registerCount) this.writtenWords |= 1 << word;
      this.usedWords |= ir.readWords | this.writtenWords;
    }
  }

  emitPrologue(): void {
    this.loadRegisters();
    this.code
      .loadAt(TurnWord.Budget * 4)
      .set(this.budget)
      .open(Op.Block, this.exit);
  }

  emitEpilogue(): void {
    const { code } = this;
    code.end();
    this.storeRegisters();
    code
      .constant(0)
      .get(this.pc)
      .store(this.layout.programCounter * 4);
    code
      .constant(0)
      .get(this.budget)
      .store(TurnWord.Budget * 4);
    code.get(this.result);
  }

  loadRegisters(): void {
    for (let word = 0; word < this.layout.registerCount; word++)
      if (hasWord(this.usedWords, word)) this.code.loadAt(word * 4).set(word);
  }

  storeRegisters(): void {
    for (let word = 0; word < this.layout.registerCount; word++)
      if (hasWord(this.writtenWords, word))
        this.code
          .constant(0)
          .get(word)
          .store(word * 4);
  }

  /** Takes a value from the stack, and bails out if it is not zero. */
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
