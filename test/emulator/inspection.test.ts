/** What the emulator shows a debugger: registers, page tables and decoded instructions. */

import assert from 'node:assert/strict';
import { createMachine, inspectX86Instruction, type X86Machine } from '../../emulator';
import { bootSector } from './boot-sector';
import { everyInstruction } from './every-instruction';

const DIRECTORY = 0x10000;
const TABLE = 0x11000;

function halted(assembly: string): X86Machine {
  const machine = createMachine({ disks: [bootSector(`${assembly}; hlt`)], cpus: 1 });
  machine.run({ time: 1e6 });
  assert.equal(machine.cpus[0].activity, 'halted');
  return machine;
}

describe('a CPU under inspection', () => {
  it('has unsigned registers by name, and refuses those that cannot be read or changed', () => {
    const [cpu] = halted('mov $-2, %ebx').cpus;
    assert.equal(cpu.readRegister('ebx'), 0xfffffffen);
    cpu.writeRegister('esi', -1n);
    assert.equal(cpu.get('esi'), 0xffffffff);
    for (const name of ['a0', 'toString']) assert.throws(() => cpu.readRegister(name), RangeError);
    for (const name of ['es', 'cr3', 'a0'])
      assert.throws(() => cpu.writeRegister(name, 0n), RangeError);
  });

  it('gives the entries and rights of a page-table walk, and sets no accessed bit', () => {
    const machine = halted(`
      movl $0x83, ${DIRECTORY}; movl $${TABLE + 7}, ${DIRECTORY + 4}
      movl $0x20005, ${TABLE}; movl $0x21003, ${TABLE + 4}
      mov $0x10, %eax; mov %eax, %cr4; mov $${DIRECTORY}, %eax; mov %eax, %cr3
      mov %cr0, %eax; bts $31, %eax; mov %eax, %cr0`);
    const [cpu] = machine.cpus;
    const walk = (address: number): unknown[] => {
      const { entries, physical, user, writable } = cpu.walkPageTable(address);
      return [entries.map((entry) => entry.address), physical, user, writable];
    };
    assert.equal(cpu.pageTable, DIRECTORY);
    assert.deepEqual(walk(0x1234), [[DIRECTORY], 0x1234, false, true]);
    assert.deepEqual(walk(0x400008), [[DIRECTORY + 4, TABLE], 0x20008, true, false]);
    assert.deepEqual(walk(0x401000), [[DIRECTORY + 4, TABLE + 4], 0x21000, false, true]);
    assert.deepEqual(walk(0x402000), [[DIRECTORY + 4, TABLE + 8], undefined, false, false]);
    assert.deepEqual(walk(0xfffff000), [[DIRECTORY + 0xffc], undefined, false, false]);
    assert.equal(machine.readPhysical(TABLE, 1)[0], 0x05);
  });
});

describe('an inspected instruction', () => {
  it('is as long as iced-x86 says, for every opcode that has a row', () => {
    const known = everyInstruction()
      .map(({ name, bytes }) => ({
        name,
        expected: bytes.length,
        found: inspectX86Instruction(Uint8Array.from([...bytes, ...Buffer.alloc(8)]), 32),
      }))
      .filter(({ found }) => found?.mnemonic !== undefined);
    assert.ok(known.length > 1500);
    const wrong = known.filter(({ expected, found }) => found?.length !== expected);
    assert.deepEqual(
      wrong.map(({ name }) => name),
      [],
    );
  });

  it('is undefined if its bytes are cut short, or are more than fifteen', () => {
    assert.equal(inspectX86Instruction(Uint8Array.of(0xe8, 0, 0), 32), undefined);
    assert.equal(inspectX86Instruction(new Uint8Array(20).fill(0x66), 32), undefined);
  });
});
