/** A machine's state as plain data, so that two runs can be compared and a difference named. */

import { createHash } from 'node:crypto';
import type { Cpu, Machine } from '../../emulator';

export type MachineState = Record<string, string | number>;

const REGISTERS = 'eip eflags eax ecx edx ebx esp ebp esi edi cs ss ds es fs gs cr0 cr2 cr3 cr4';
const CHUNK_BYTES = 256 * 1024;
const ZEROS = Buffer.alloc(CHUNK_BYTES);

const digest = (data: Uint8Array | string): string =>
  createHash('sha1').update(data).digest('base64');

/** The clock and the registers. Cheap enough to take every few hundred steps. */
export function registersOf(machine: Machine): MachineState {
  const state: MachineState = { position: machine.position, now: machine.now };
  for (const cpu of machine.cpus) {
    const values = REGISTERS.split(' ').map(
      (name) => `${name}=${cpu.readRegister(name).toString(16)}`,
    );
    state[`cpu ${cpu.index}`] = `${cpu.activity} ${values.join(' ')}`;
  }
  return state;
}

/**
 * With memory up to `ramBytes`, the disks, and all else that a checkpoint holds: the chips, the x87,
 * the hidden parts of segment registers, and whose turn comes next.
 */
export function wholeStateOf(
  machine: Machine,
  disks: readonly Uint8Array[],
  ramBytes = machine.ramBytes,
): MachineState {
  const state = registersOf(machine);
  for (const [part, saved] of Object.entries(machine.checkpoint())) {
    // Which pages a checkpoint copies is the engine's business, so their contents are read below.
    if (part === 'ram' || part === 'disks') continue;
    state[`saved ${part}`] = digest(JSON.stringify(saved, plainData) ?? '');
  }
  disks.forEach((disk, index) => (state[`disk ${index}`] = digest(disk)));
  for (let address = 0; address < ramBytes; address += CHUNK_BYTES) {
    const chunk = machine.readPhysical(address, CHUNK_BYTES);
    if (!ZEROS.equals(chunk)) state[`memory from ${address.toString(16)}`] = digest(chunk);
  }
  return state;
}

function plainData(key: string, value: unknown): unknown {
  if (key === 'executor') return undefined;
  // A stop names its CPU, whose state the checkpoint holds elsewhere.
  if (key === 'cpu') return (value as Cpu).index;
  return value instanceof Set ? [...value] : value;
}
