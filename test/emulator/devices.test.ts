/** The chips as the host sees them. The bare-metal programs test them as the guest does. */

import assert from 'node:assert/strict';
import { asX86, createMachine, type X86Machine } from '../../emulator';
import { type Machine, MAX_RAM_MEGABYTES, MEGABYTE, type Stop } from '../../emulator/machine';
import { bootable, bootSector } from './boot-sector';
import { EAGER_JIT, INTERPRETER } from './engines';

const MILLISECOND = 1e6;
const POWER_OFF = 'out %al, $0xf4';

function boot(assembly: string, ...otherDisks: Uint8Array[]): X86Machine {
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
    const { textScreen: screen } = machine;
    const events: unknown[] = [];
    screen.onFirstCellWrite(() => events.push([screen.cells[0], screen.cells[1]]));
    screen.onCursorWrite((half) => events.push(half));
    assert.ok(screen.cursorVisible);
    runAWhile(machine);
    assert.deepEqual(events, [[0x0720, 0x1f41], 'high', 'low']);
    assert.deepEqual([screen.cells[0], screen.cursor, screen.cursorVisible], [0x0742, 258, false]);
  });
});

describe('RAM', () => {
  for (const ramMegabytes of [8, 1024, MAX_RAM_MEGABYTES]) {
    it(`of ${ramMegabytes} MB can be used to its last word and no further, and is restored`, () => {
      const end = ramMegabytes * MEGABYTE;
      const disk = bootSector(`
        mov $${end - 4}, %ebx; mov $5000, %ecx; 1: incl (%ebx); loop 1b
        lea -4092(%ebx), %edi; mov %ebx, %esi; movsl; mov (%esi), %eax`);
      for (const engine of [INTERPRETER, EAGER_JIT]) {
        const machine = createMachine({ disks: [disk], cpus: 1, ramMegabytes, ...engine });
        const words = (): number[] =>
          [end - 4, end - 4096].map((at) => Buffer.from(machine.readPhysical(at, 4)).readInt32LE());
        const start = machine.checkpoint();
        const stop = runAWhile(machine);
        assert.ok(stop.reason === 'unsupported');
        assert.match(stop.what, new RegExp(`0x${end.toString(16)}, .* the ${ramMegabytes} MB`));
        assert.deepEqual(words(), [5000, 5000]);
        machine.restore(start);
        assert.deepEqual(words(), [0, 0]);
      }
    });
  }
});

describe('the machine', () => {
  it("takes the VGA's and the PCI bus's registers back with a checkpoint", () => {
    const machine = boot(`
      mov $0x3cc, %dx; in %dx, %al; mov %al, %bl; mov $0xcf8, %dx; in %dx, %eax; mov %eax, %ecx
      dec %eax; out %eax, %dx; ${outs([0x3c2, 0x63])}; ${POWER_OFF}`);
    const start = machine.checkpoint();
    runAWhile(machine);
    machine.restore(start);
    runAWhile(machine);
    assert.deepEqual([machine.cpus[0].get('ebx'), machine.cpus[0].get('ecx')], [0x67, 0]);
  });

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
    assert.equal(asX86(stop.cpu).get('eip'), asX86(stop.cpu).get('ebx'));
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
    'restarting the machine (I/O port 0xcf9)': outs([0xcf9, 6]),
    // The first registers of mode 13h, whose CRT controller alone would make 200 rows of text.
    'a VGA graphics mode': outs([0x3c2, 0x63], [0x3d4, 9], [0x3d5, 0x41], [0x3ce, 6], [0x3cf, 5]),
    'a VGA text mode of 80 columns and 50 rows': outs([0x3d4, 9], [0x3d5, 0x47], [0x3c0, 0x20]),
    "the VGA's font memory": outs([0x3c4, 2], [0x3c5, 4]),
    "the VGA's monochrome mode": outs([0x3c2, 0x66]),
    'I/O port 0x1234': 'mov $0x1234, %dx; in %dx, %al',
    'IDE command 0xc8': outs([0x1f7, 0xc8]),
    'restarting the machine': outs([0x64, 0xfe]),
    'a PS/2 mouse': outs([0x64, 0xa8]),
    'physical address 0xe0000000, which is beyond the 512 MB of RAM and is no device':
      'incl 0xe0000000',
    'running code outside RAM, at physical address 0x30000000': 'jmp 0x30000000',
    'APIC interrupts with NMI delivery': 'movl $0x40400, 0xfee00300',
    'a write to model-specific register 0x174': 'mov $0x174, %ecx; wrmsr',
    'the instruction sysenter': 'sysenter',
  })) {
    it(`names what it lacks: ${what}`, () => assert.equal(lacks(boot(assembly)), what));
  }

  it('names graphics that are chosen through the attribute controller', () => {
    assert.equal(lacks(boot(outs([0x3c0, 0x10, 0x41]))), 'a VGA graphics mode');
  });

  it('stops at the instruction that calls the BIOS, before it has changed anything', () => {
    // mov $0x4f02, %ax; int $0x10
    const machine = createMachine({ disks: [bootable([0xb8, 2, 0x4f, 0xcd, 0x10])], cpus: 1 });
    assert.equal(lacks(machine), 'a BIOS video call (int 0x10 with ah=0x4f)');
    const registers = (['cs', 'eip', 'eax', 'esp'] as const).map((name) =>
      machine.cpus[0].get(name),
    );
    assert.deepEqual(registers, [0, 0x7c03, 0x4f02, 0x7c00]);
  });

  it('names a BIOS call, and a disk that cannot be booted', () => {
    const from = (disk: Uint8Array): string => lacks(createMachine({ disks: [disk], cpus: 1 }));
    // mov $2, %ah; int $0x13
    assert.equal(from(bootable([0xb4, 2, 0xcd, 0x13])), 'a BIOS disk call (int 0x13 with ah=0x2)');
    // mov $1, %ah; ljmp *0x58, as a handler that passes a call on would
    assert.match(
      from(bootable([0xb4, 1, 0xff, 0x2e, 0x58, 0])),
      /keyboard call .int 0x16 with ah=0x1/,
    );
    for (const bytes of [0, 100, 512]) assert.match(from(new Uint8Array(bytes)), /signature/);
  });
});
