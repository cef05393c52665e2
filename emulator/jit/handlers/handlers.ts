import type { DecodedInstruction } from '../cache/code-page';
import { type FrontEnd, rethrowHostError } from '../front-end';
import type { Assembler } from '../wasm/assembler';
import { HandlerForm } from './form';
import { UnsuitableForHandler } from './handler-builder';

/** Ordinary code needs a few hundred. */
export const MAX_HANDLERS = 4000;
export const NO_HANDLER = 0;

/** The instructions that have one description, signature and privilege. */
interface Family<I> {
  readonly forms: HandlerForm<I>[];
  /** How often the interpreter has run one for want of a handler, since the last was made. */
  demand: number;
}

/**
 * One small WebAssembly function for each form of instruction, such as "add a register to memory".
 * They are made as they are needed, and between them interpret all code that is not yet hot.
 */
export class Handlers<I extends DecodedInstruction> {
  private readonly families = new Map<I['semantics'], Map<number, Family<I>>>();
  private count = 0;

  constructor(
    private readonly frontEnd: FrontEnd<I>,
    private readonly threshold: number,
    /** Puts a new function in the table of code, and gives its index. */
    private readonly install: (code: Assembler, number: number) => number,
  ) {}

  /** Gives an instruction's handler, or undefined while it is not yet worth making. */
  find(instruction: I, user: boolean, address: number): number | undefined {
    const family = this.familyOf(instruction, user, address);
    for (const form of family.forms) if (form.includes(instruction)) return form.handler;
    if (++family.demand < this.threshold) return undefined;
    if (this.count === MAX_HANDLERS) return NO_HANDLER;
    family.demand = 0;
    const form = new HandlerForm(instruction);
    form.handler = this.make(form, user, address);
    family.forms.push(form);
    return form.handler;
  }

  private make(form: HandlerForm<I>, user: boolean, address: number): number {
    const number = this.count++;
    try {
      return this.install(this.frontEnd.emitHandler(form, user, address), number);
    } catch (error) {
      if (!(error instanceof UnsuitableForHandler)) rethrowHostError(this.frontEnd, error);
      return NO_HANDLER;
    }
  }

  private familyOf(instruction: I, user: boolean, address: number): Family<I> {
    let families = this.families.get(instruction.semantics);
    if (!families)
      this.families.set(instruction.semantics, (families = new Map<number, Family<I>>()));
    const key = this.frontEnd.signatureOf(instruction, address) * 2 + (user ? 1 : 0);
    let family = families.get(key);
    if (!family) families.set(key, (family = { forms: [], demand: 0 }));
    return family;
  }
}
