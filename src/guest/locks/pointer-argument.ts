import type { Address } from '../../../emulator';
import { EvaluationError, numberOf, type RecordType } from '../../symbols';
import { FrameScope } from '../frame-scope';
import type { Guest } from '../guest';
import type { Frame } from '../stack';
import type { Thread } from '../threads';
import { recordBehind } from '../struct-members';

/** The frame as it was at its function's first instruction, as far as its stack pointer goes. */
function atEntry({ architecture }: Guest, frame: Frame): Frame | undefined {
  const { routine, cfa } = frame;
  const rule = architecture.rulesAtEntry.cfa;
  if (!routine || routine.caller || cfa === undefined || !('register' in rule)) return undefined;
  const registers = frame.registers.with(rule.register, { value: BigInt(cfa - rule.offset) });
  return { ...frame, address: routine.start, registers };
}

/** The struct that one of a frame's parameters points to, if that can still be told. */
export function pointerArgument(
  guest: Guest,
  thread: Thread,
  frame: Frame,
  index: number,
): { address: Address; target: RecordType } | undefined {
  // Optimised code often loses track of an argument that still lies where the caller put it.
  const entry = atEntry(guest, frame);
  for (const view of entry ? [frame, entry] : [frame]) {
    const scope = new FrameScope(guest, thread, view);
    const parameter = scope.names.parameters.at(index);
    try {
      const value = parameter && scope.resolve(parameter.binding);
      const target = value && recordBehind(value.type);
      if (!target || (view === entry && value.location.kind !== 'memory')) continue;
      return { address: Number(numberOf(value, scope)), target };
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
    }
  }
  return undefined;
}
