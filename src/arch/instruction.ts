import type { Address } from '../../emulator';

/** What an instruction does to the flow of control. */
export type Flow =
  /** `target` is absent if it is computed. A branch is a jump that may not be taken. */
  | { readonly kind: 'call' | 'jump' | 'branch'; readonly target?: Address }
  /** A trap here is an instruction that asks to enter the kernel. */
  | { readonly kind: 'return' | 'trap' | 'trapReturn' | 'other' };

/** An instruction at its place in a program. `next` is the address of the one after it. */
export type MachineInstruction = Flow & { readonly address: Address; readonly next: Address };

/** Gives the bytes from an address on. Where there is no code, it gives none. */
export type CodeReader = (address: Address) => Uint8Array;

/** Where control can go next, calls and traps aside. A computed jump gives nothing. */
export function successors(instruction: MachineInstruction): Address[] {
  switch (instruction.kind) {
    case 'return':
    case 'trapReturn':
      return [];
    case 'jump':
    case 'branch': {
      const targets = instruction.target === undefined ? [] : [instruction.target];
      return instruction.kind === 'branch' ? [...targets, instruction.next] : targets;
    }
    default:
      return [instruction.next];
  }
}
