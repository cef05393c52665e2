import type { Address } from '../../../emulator';
import { hex } from '../../formats/numbers';
import { type Memory, readAvailable } from '../memory';
import { withIced } from './iced';
import { MAX_INSTRUCTION_BYTES } from './instruction';

/** What is refused though it needs only these is a reserved encoding, which no compiler writes. */
const EVERY_CPU = /^(INTEL\d+|MULTIBYTENOP)$/;
const ADVICE = 'If the compiler chose it, look for options such as -march=native';

/** The instruction's name and the features that it needs. Undefined if the bytes are none. */
function identify(bytes: Uint8Array): { name: string; features: string[] } | undefined {
  return withIced(bytes, 0, 32, (instruction, iced) => ({
    name: iced.Mnemonic[instruction.mnemonic].toLowerCase(),
    features: Array.from(instruction.cpuidFeatures(), (feature) => iced.CpuidFeature[feature]),
  }));
}

/** Why the CPU refused the code at `pc`. It has no full stop. */
export function describeInvalidOpcode(memory: Memory, pc: Address): string {
  const { name, features = [] } = identify(readAvailable(memory, pc, MAX_INSTRUCTION_BYTES)) ?? {};
  if (name === 'ud2') {
    return 'it reached ud2, which the compiler puts where the code can only misbehave, such as by using a null pointer';
  }
  if (name === undefined || features.every((feature) => EVERY_CPU.test(feature))) {
    return `the bytes at ${hex(pc)} are no instruction: the code has been overwritten, or a jump went astray`;
  }
  if (features.some((feature) => /^SSE[23]?$/.test(feature))) {
    return `it executed ${name}, an SSE instruction, and the kernel has not enabled SSE. ${ADVICE}`;
  }
  return `it executed ${name}, an instruction that this CPU does not offer, nor does QEMU's default one. ${ADVICE}`;
}
