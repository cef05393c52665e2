import type { Instruction, Semantics } from '../../x86/cpu/instruction';
import type { Assembler } from '../wasm/assembler';
import { rethrowUnlessGuests } from '../services';
import { emitHandler, Unsuitable } from './handler-builder';
import { type Particular, shapeOf, Template } from '../../x86/jit/template';

/** Ordinary code needs a few hundred. */
export const MAX_HANDLERS = 4000;
export const NO_HANDLER = 0;

/** The instructions of one description and shape that agree with an example on some particulars. */
interface Form {
  readonly example: Instruction;
  readonly particulars: readonly Particular[];
  readonly handler: number;
}

interface Shape {
  readonly forms: Form[];
  /** Runs in the interpreter, for want of a handler, since the last one was made. */
  demand: number;
}

/**
 * One small WebAssembly function for each form of instruction, such as "add a register to memory".
 * They are made as they are needed, and between them interpret all code that is not yet hot.
 */
export class Handlers {
  private readonly shapes = new Map<Semantics, Map<number, Shape>>();
  private count = 0;

  constructor(
    private readonly threshold: number,
    /** Gives the index of a new function in the table of code. */
    private readonly install: (code: Assembler, number: number) => number,
  ) {}

  /** Undefined while it is not worth making. */
  find(instruction: Instruction, privilege: number): number | undefined {
    const shape = this.shapeOf(instruction, privilege);
    for (const form of shape.forms) if (fits(form, instruction)) return form.handler;
    if (++shape.demand < this.threshold) return undefined;
    if (this.count === MAX_HANDLERS) return NO_HANDLER;
    shape.demand = 0;
    const template = new Template(instruction);
    const handler = this.make(template, privilege);
    shape.forms.push({ example: instruction, particulars: template.particulars, handler });
    return handler;
  }

  private make(template: Template, privilege: number): number {
    const number = this.count++;
    try {
      return this.install(emitHandler(template, privilege), number);
    } catch (error) {
      if (!(error instanceof Unsuitable)) rethrowUnlessGuests(error);
      return NO_HANDLER;
    }
  }

  private shapeOf(instruction: Instruction, privilege: number): Shape {
    let shapes = this.shapes.get(instruction.semantics);
    if (!shapes) this.shapes.set(instruction.semantics, (shapes = new Map<number, Shape>()));
    const key = shapeOf(instruction, privilege);
    let shape = shapes.get(key);
    if (!shape) shapes.set(key, (shape = { forms: [], demand: 0 }));
    return shape;
  }
}

function fits({ example, particulars }: Form, instruction: Instruction): boolean {
  for (const particular of particulars)
    if (particular(instruction) !== particular(example)) return false;
  return true;
}
