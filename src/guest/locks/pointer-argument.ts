import type { Address } from '../../../emulator';
import { EvaluationError, numberOf, type RecordType } from '../../symbols';
import { FrameScope, namesAt } from '../frame-scope';
import type { Guest } from '../guest';
import type { Frame } from '../stack';
import type { Thread } from '../threads';
import { recordBehind } from './lock-types';

/** The struct that one of a frame's parameters points to, if that can still be told. */
export function pointerArgument(
  guest: Guest,
  thread: Thread,
  frame: Frame,
  index: number,
): { address: Address; target: RecordType } | undefined {
  // Optimised code often loses track of an argument that still lies where the caller put it.
  const entry = frame.routine?.caller ? undefined : frame.routine?.start;
  for (const address of entry === undefined ? [frame.address] : [frame.address, entry]) {
    const scope = new FrameScope(guest, thread, frame, namesAt(guest, { ...frame, address }));
    const parameter = scope.names.parameters.at(index);
    try {
      const value = parameter && scope.resolve(parameter.binding);
      const target = value && recordBehind(value.type);
      if (!target || (address !== frame.address && value.location.kind !== 'memory')) continue;
      return { address: Number(numberOf(value, scope)), target };
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
    }
  }
  return undefined;
}
