import type { FrontEnd } from '../../jit/front-end';
import type { TraceBuffer } from '../../memory/trace-buffer';
import { Fault } from '../cpu/fault';
import type { Instruction } from '../cpu/instruction';
import { Word } from '../cpu/state';
import { emitFlagsService } from './flag-intrinsics';
import { X86HandlerBuilder } from './handler-builder';
import { X86InstructionIr } from './instruction-ir';
import { X86_LAYOUT } from './layout';
import { InstructionTemplate, operandSlotsOf, signatureOf, traceSignatureOf } from './template';

/** Only flat 32-bit code in rings 0 and 3 is compiled. */
export function x86FrontEnd(
  hasPreemptionPoints: boolean,
  trace: TraceBuffer,
): FrontEnd<Instruction> {
  return {
    layout: X86_LAYOUT,
    canCompile: (state) => state[Word.UnflatSegments] === 0,
    isFault: (error) => error instanceof Fault,

    translate(instruction, address, user, knownValues) {
      const ir = new X86InstructionIr(
        X86_LAYOUT,
        address,
        instruction.length,
        user,
        knownValues,
        trace.tracingAt(address),
      );
      ir.hasPreemptionPoints = hasPreemptionPoints;
      instruction.semantics(ir, instruction);
      ir.finish();
      const staysFlat = ir.valueAssignedTo(Word.UnflatSegments) === undefined;
      return staysFlat ? ir : undefined;
    },

    signatureOf: (instruction, address) =>
      signatureOf(instruction) | traceSignatureOf(instruction, trace.tracingAt(address)),
    emitHandler(form, user, address) {
      const template = new InstructionTemplate(form);
      const builder = new X86HandlerBuilder(user, hasPreemptionPoints, trace.tracingAt(address));
      template.semantics(builder, template);
      return builder.finish();
    },
    operandSlotsOf,

    emitServices: () => [emitFlagsService()],
  };
}
