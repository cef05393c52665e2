import type { Trap } from '../../../machine';
import { Access } from '../../../memory/tlb';
import { UndeliverableTrap } from '../../../run/executor';
import type { HelperContext } from '../builder';
import { Fault, fault, pushesErrorCode, Vector } from '../fault';
import { Word } from '../state';

/** The bit of an error code that says that the fault came on the way to another trap's handler. */
const EXTERNAL = 1;

export function trapAt(
  executor: HelperContext,
  kind: Trap['kind'],
  vector: number,
  eip: number,
): Trap {
  const fromUser = executor.state[Word.Privilege] !== 0;
  return { kind, vector, returnAddress: eip >>> 0, fromUser };
}

export function exceptionOf(executor: HelperContext, { vector, errorCode, address }: Fault): Trap {
  const trap = trapAt(executor, 'exception', vector, executor.state[Word.Eip]);
  if (vector === Vector.PageFault) {
    executor.state[Word.Cr2] = address;
    executor.mmu.staleAccesses.faulted(address, (errorCode >> 1) & (Access.Write | Access.User));
    return { ...trap, errorCode, address };
  }
  return pushesErrorCode(vector) ? { ...trap, errorCode } : trap;
}

function isContributory({ kind, vector }: Trap): boolean {
  const aboutSegments = vector >= Vector.InvalidTss && vector <= Vector.GeneralProtection;
  return kind === 'exception' && (vector === Vector.DivideError || aboutSegments);
}

function isException(trap: Trap, vector: Vector): boolean {
  return trap.kind === 'exception' && trap.vector === vector;
}

/** Enters the handler of an exception or interrupt, or of whatever goes wrong on the way there. */
export function deliver(executor: HelperContext, first: Trap): void {
  const chain = [first];
  for (let trap = first; ; trap = chain[chain.length - 1]) {
    try {
      executor.interpreter.enterHandler(trap);
      executor.entered(trap);
      return;
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      if (error.vector !== Vector.PageFault) error.errorCode |= EXTERNAL;
      const next = exceptionOf(executor, error);
      chain.push(next);
      if (isException(trap, Vector.DoubleFault)) throw new UndeliverableTrap(chain);
      if (isException(trap, Vector.PageFault) || (isContributory(trap) && isContributory(next))) {
        chain.push(exceptionOf(executor, fault(Vector.DoubleFault)));
      }
    }
  }
}
