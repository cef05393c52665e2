import { PAGE_BYTES } from '../../../emulator';
import { EvaluationError, numberOf } from '../../symbols';
import { FrameScope } from '../frame-scope';
import type { Guest } from '../guest';
import { type KernelThread, kernelThreads } from './kernel-threads';
import type { Sleeper } from './sleepers';

/** Far above any real NOFILE. */
const MAX_DESCRIPTORS = 256;

export interface OtherEnd {
  readonly end: 'read' | 'write';
  readonly holders: readonly { readonly thread: KernelThread; readonly descriptor: number }[];
}

/** The end that a sleeper in a pipe waits for, and who has it open. Undefined if files are unknown. */
export function otherEndOf(guest: Guest, sleeper: Sleeper): OtherEnd | undefined {
  const scope = new FrameScope(guest, sleeper, sleeper.caller);
  const read = (text: string): number => Number(numberOf(scope.evaluate(text), scope));
  const end = sleeper.frames.some(({ name }) => /^pipe_?read/.test(name)) ? 'write' : 'read';
  const pageOf = (address: number): number => Math.floor(address / PAGE_BYTES);
  const threads = (kernelThreads(guest) ?? []).filter(
    ({ id }, index, all) => index === all.findIndex((other) => other.id === id),
  );
  try {
    const holders = threads.flatMap((thread) => {
      const files = `((struct proc *)${thread.process.address}u)->ofile`;
      const length = Math.min(read(`sizeof(${files}) / sizeof(${files}[0])`), MAX_DESCRIPTORS);
      const isOtherEnd = (descriptor: number): boolean => {
        const file = `${files}[${descriptor}]`;
        const isOpen = `${file} && ${file}->type == FD_PIPE && ${file}->${end.replace(/e$/, '')}able`;
        return read(isOpen) !== 0 && pageOf(read(`${file}->pipe`)) === pageOf(sleeper.channel);
      };
      const descriptors = Array.from({ length }, (_, descriptor) => descriptor);
      return descriptors.filter(isOtherEnd).map((descriptor) => ({ thread, descriptor }));
    });
    return { end, holders };
  } catch (error) {
    if (error instanceof EvaluationError) return undefined;
    throw error;
  }
}
