import type { InstructionSet, Machine } from '../../../emulator';
import { X86_PORT } from '../x86/port';
import type { Xv6Port } from './port';

export type * from './port';

const PORTS: Record<InstructionSet, Xv6Port> = { x86: X86_PORT };

export function portFor({ instructionSet }: Machine): Xv6Port {
  return PORTS[instructionSet];
}
