import type * as Iced from 'iced-x86';
import { hex, MAX_INSTRUCTION_BYTES, type Memory, readAvailable } from '../symbols';

/** What is refused though it needs only these is a reserved encoding, which no compiler writes. */
const EVERY_CPU = /^(INTEL\d+|MULTIBYTENOP)$/;
const ADVICE = 'If the compiler chose it, look for options such as -march=native';

/** The instruction's name and the features that it needs. Undefined if the bytes are none. */
function identify(bytes: Uint8Array): { name: string; features: string[] } | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Large, and seldom needed.
  const iced = require('iced-x86') as typeof Iced;
  const decoder = new iced.Decoder(32, bytes, iced.DecoderOptions.None);
  const instruction = decoder.decode();
  try {
    if (instruction.isInvalid) return undefined;
    return {
      name: iced.Mnemonic[instruction.mnemonic].toLowerCase(),
      features: Array.from(instruction.cpuidFeatures(), (feature) => iced.CpuidFeature[feature]),
    };
  } finally {
    instruction.free();
    decoder.free();
  }
}

/** Why the CPU refused the code at `pc`. It has no full stop. */
export function describeInvalidOpcode(memory: Memory, pc: number): string {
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
