/** The chips as the host sees them. The bare-metal programs test them as the guest does. */

import assert from 'node:assert/strict';
import { createMachine } from '../../emulator';
import type { Machine, Stop } from '../../emulator/machine';
import { bootable, bootSector } from './boot-sector';

const MILLISECOND = 1e6;
const POWER_OFF = 'out %al, $0xf4';

function boot(assembly: string, ...otherDisks: Uint8Array[]): Machine {
  return createMachine({ disks: [bootSector(assembly), ...otherDisks], cpus: 1 });
}

const runAWhile = (machine: Machine): Stop => machine.run({ time: machine.now + 20 * MILLISECOND });

/** Assembly for `out` of bytes, each given after its port. */
function outs(...writes: readonly (readonly [port: number, ...bytes: number[]])[]): string {
  return writes
    .flatMap(([port, ...bytes]) =>
      bytes.map((byte) => `mov $${port}, %dx; mov $${byte}, %al; out %al, %dx`),
    )
    .join('\n');
}

describe('input', () => {
  for (const [device, status, data] of [
    ['keyboard', 0x64, 0x60],
    ['serial', 0x3fd, 0x3f8],
  ] as const) {
    it(`by ${device} waits for the guest, and arrives whole and in order`, () => {
      const machine = boot(`
        1: mov $${status}, %dx; in %dx, %al; test $1, %al; jz 1b
        mov $${data}, %dx; in %dx, %al; mov $0x3f8, %dx; out %al, %dx; jmp 1b`);
      const sent = Array.from({ length: 5000 }, (_, i) => (i * 7) & 0xff);
      const echoed: number[] = [];
      machine.hooks.onSerialOutput((byte) => echoed.push(byte) === 5000 && machine.requestStop());
      machine.input.send(device, sent);
      machine.run({ position: 1000 });
      const pending = machine.input.pending(device);
      assert.ok(pending > 0 && [4999, 5000].includes(pending + echoed.length));
      assert.equal(runAWhile(machine).reason, 'requested');
      assert.deepEqual(echoed, sent);
      assert.equal(machine.input.pending(device), 0);
    });
  }
});

describe('the disk', () => {
  const writeSectors = (first: number, count: number, words: number): string => `
    ${outs([0x1f6, 0xf0], [0x1f2, count], [0x1f3, first], [0x1f4, 0], [0x1f5, 0], [0x1f7, 0x30])}
    mov $0x1f0, %dx; mov $${words}, %ecx; mov $-1, %eax; 1: out %ax, %dx; loop 1b; ${POWER_OFF}`;
  const written = (disk: Uint8Array): number[] => [disk.indexOf(0xff), disk.lastIndexOf(0xff) + 1];

  it('reports each sector once it is whole, and takes nothing of one that is not', () => {
    const disk = new Uint8Array(8 * 512);
    const machine = boot(writeSectors(2, 3, 2 * 256 + 255), disk);
    const reports: number[][] = [];
    machine.hooks.onDiskWrite((index, sector) => reports.push([index, sector, ...written(disk)]));
    assert.equal(runAWhile(machine).reason, 'power-off');
    assert.deepEqual(reports, [
      [1, 2, 1024, 1536],
      [1, 3, 1024, 2048],
    ]);
    assert.deepEqual(written(disk), [1024, 2048]);
  });

  it('refuses a write that would run past its end', () => {
    const disk = new Uint8Array(4 * 512);
    assert.equal(runAWhile(boot(writeSectors(3, 2, 512), disk)).reason, 'power-off');
    assert.ok(!disk.includes(0xff));
  });

  it('may end in the middle of a sector', () => {
    const store = new Uint8Array(1024);
    runAWhile(boot(writeSectors(1, 1, 256), store.subarray(0, 600)));
    assert.deepEqual(written(store), [512, 600]);
  });
});

describe('the screen', () => {
  it('shows cells and cursor, and warns before its first cell changes', () => {
    const machine = boot(`
      movw $0x1f41, 0xb8002; movw $0x0742, 0xb8000
      ${outs([0x3d4, 14], [0x3d5, 1], [0x3d4, 15], [0x3d5, 2], [0x3d4, 10], [0x3d5, 0x20])}
      ${POWER_OFF}`);
    const { screen } = machine;
    const events: unknown[] = [];
    screen.onFirstCellWrite(() => events.push([screen.cells[0], screen.cells[1]]));
    screen.onCursorWrite((half) => events.push(half));
    assert.ok(screen.cursorVisible);
    runAWhile(machine);
    assert.deepEqual(events, [[0x0720, 0x1f41], 'high', 'low']);
    assert.deepEqual([screen.cells[0], screen.cursor, screen.cursorVisible], [0x0742, 258, false]);
  });
});

describe('the machine', () => {
  for (const [way, assembly] of Object.entries({
    "QEMU's ACPI port": 'mov $0x604, %dx; mov $0x2000, %ax; out %ax, %dx',
    "older QEMU's ACPI port": 'mov $0xb004, %dx; mov $0x2000, %ax; out %ax, %dx',
    "Bochs's shutdown port": outs([0x8900, ...Buffer.from('ShShutdown')]),
  })) {
    it(`is switched off for good through ${way}`, () => {
      const machine = boot(`${assembly}; ud2`);
      assert.deepEqual(
        [runAWhile(machine).reason, runAWhile(machine).reason],
        ['power-off', 'power-off'],
      );
    });
  }

  it('stops at a triple fault, with the faults that led to it', () => {
    const stop = runAWhile(boot('lidt 0x9000; mov $1f, %ebx; 1: ud2'));
    assert.ok(stop.reason === 'triple-fault');
    assert.deepEqual(stop.faults.map(({ vector }) => vector).slice(0, 2), [6, 13]);
    assert.equal(stop.cpu.get('eip'), stop.cpu.get('ebx'));
  });

  const lacks = (machine: Machine): string => {
    const stop = runAWhile(machine);
    assert.ok(stop.reason === 'unsupported', stop.reason);
    const { position } = machine;
    assert.deepEqual(runAWhile(machine), stop);
    assert.equal(machine.position, position);
    return stop.what;
  };

  for (const [what, assembly] of Object.entries({
    'the PCI bus (I/O port 0xcf8)': 'mov $0xcf8, %dx; out %eax, %dx',
    'I/O port 0x1234': 'mov $0x1234, %dx; in %dx, %al',
    'IDE command 0xc8': outs([0x1f7, 0xc8]),
    'restarting the machine': outs([0x64, 0xfe]),
    'a PS/2 mouse': outs([0x64, 0xa8]),
    'physical address 0xe0000000, which is neither RAM nor a device': 'incl 0xe0000000',
    'running code outside RAM, at physical address 0x30000000': 'jmp 0x30000000',
    'APIC interrupts with NMI delivery': 'movl $0x40400, 0xfee00300',
    'a write to model-specific register 0x174': 'mov $0x174, %ecx; wrmsr',
    'the instruction sysenter': 'sysenter',
  })) {
    it(`names what it lacks: ${what}`, () => assert.equal(lacks(boot(assembly)), what));
  }

  it('names a BIOS call, and a disk that cannot be booted', () => {
    const from = (disk: Uint8Array): string => lacks(createMachine({ disks: [disk], cpus: 1 }));
    // mov $2, %ah; int $0x13
    assert.equal(from(bootable([0xb4, 2, 0xcd, 0x13])), 'a BIOS disk call (int 0x13 with ah=0x2)');
    for (const bytes of [0, 100, 512]) assert.match(from(new Uint8Array(bytes)), /signature/);
  });
});
