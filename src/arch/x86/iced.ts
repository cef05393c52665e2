import type { Address } from '../../../emulator';

import type * as Iced from 'iced-x86';

/**
 * Has iced-x86 decode the instruction that `bytes` begin with, and gives what `use` makes of it.
 * Undefined if they are no instruction. Unlike the emulator's decoder, it knows every extension.
 */
export function withIced<T>(
  bytes: Uint8Array,
  address: Address,
  codeBits: 16 | 32,
  use: (instruction: Iced.Instruction, iced: typeof Iced) => T,
): T | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Large, and seldom needed.
  const iced = require('iced-x86') as typeof Iced;
  const decoder = new iced.Decoder(codeBits, bytes, iced.DecoderOptions.None);
  decoder.ip = BigInt(address);
  const instruction = decoder.decode();
  try {
    return instruction.isInvalid ? undefined : use(instruction, iced);
  } finally {
    instruction.free();
    decoder.free();
  }
}
