import assert from 'node:assert/strict';
import { type CodeRange, createMachine, TraceFlag, TraceKind } from '../../emulator';
import { bootSector } from './boot-sector';
import { HANDLERS, INTERPRETER, QUICK_JIT } from './engines';
import { assertSameTrace, collectTrace, type TraceRecord } from './trace-records';

const MILLISECOND = 1e6;

/** The records of a few lines of assembly, which begin with a stack at 0x5800. */
function traceOf(assembly: string, engine = INTERPRETER, omitted: CodeRange[] = []): TraceRecord[] {
  const disk = bootSector(`mov $0x5800, %esp; mov %esp, %ebp; mov %eax, %cr3; ${assembly}; hlt`);
  const machine = createMachine({ disks: [disk], cpus: 1, ...engine });
  const records = collectTrace(machine.hooks);
  machine.omitFromTrace(omitted);
  machine.run({ time: MILLISECOND });
  return records.slice(records.findIndex(({ kind }) => kind === TraceKind.PageTableSwitch) + 1);
}

const brief = ({ kind, flags, address, length, value, oldValue }: TraceRecord): number[] => [
  kind | flags,
  address,
  length,
  value,
  oldValue,
];

describe('the trace of a few instructions', () => {
  const CASES: Readonly<Record<string, readonly [string, number[][]]>> = {
    'has the values of reads and writes': [
      'mov $0x11223344, %eax; mov %eax, 0x6000; mov %al, 0x6004; mov 0x6002, %bx',
      [
        [TraceKind.Write, 0x6000, 4, 0x11223344, 0],
        [TraceKind.Write, 0x6004, 1, 0x44, 0],
        [TraceKind.Read, 0x6002, 2, 0x1122, 0],
      ],
    ],
    'tells what is atomic, and whether it failed': [
      `incl 0x6000; lock incl 0x6000; mov $7, %eax; xchg %eax, 0x6000
       lock cmpxchg %ebx, 0x6000; xor %eax, %eax; lock bts %eax, 0x6004`,
      [
        [TraceKind.Update, 0x6000, 4, 1, 0],
        [TraceKind.Atomic, 0x6000, 4, 2, 1],
        [TraceKind.Atomic, 0x6000, 4, 7, 2],
        [TraceKind.Atomic, 0x6000, 4, 7, 7],
        [TraceKind.Atomic, 0x6004, 4, 1, 0],
      ],
    ],
    'splits an access at the edge of a page': [
      'movl $0x11223344, 0x6fff',
      [
        [TraceKind.Write, 0x6fff, 1, 0x44, 0],
        [TraceKind.Write, 0x7000, 3, 0x112233, 0],
      ],
    ],
    'has a range for each page of a string instruction': [
      `mov $0x101, %eax; mov $0x9f00, %edi; mov $0x180, %ecx; rep stosb
       mov $0x9f00, %esi; mov $8, %ecx; rep movsl`,
      [
        [TraceKind.Write | TraceFlag.Range | TraceFlag.Fill, 0x9f00, 0x100, 1, 0],
        [TraceKind.Write | TraceFlag.Range | TraceFlag.Fill, 0xa000, 0x80, 1, 0],
        [TraceKind.Read | TraceFlag.Range, 0x9f00, 32, 0, 0],
        [TraceKind.Write | TraceFlag.Range, 0xa080, 32, 0, 0],
      ],
    ],
    'leaves out the stack, unless another pointer leads there': [
      'push $5; incl (%esp); movl $6, -0x400(%ebp); mov %esp, %eax; mov (%eax), %eax',
      [[TraceKind.Read, 0x57fc, 4, 6, 0]],
    ],
    'has what a frame pointer reaches when it is just a register': [
      'mov $0x6000, %ebp; push $5; movl $6, 4(%ebp)',
      [[TraceKind.Write, 0x6004, 4, 6, 0]],
    ],
    'leaves out devices': ['mov 0xfee00020, %eax; movl $0, 0xfee00080', []],
    'tells whether interrupts are enabled': [
      'sti; movb $1, 0x6000; cli; movb $2, 0x6000',
      [
        [TraceKind.Write | TraceFlag.InterruptsEnabled, 0x6000, 1, 1, 0],
        [TraceKind.Write, 0x6000, 1, 2, 0],
      ],
    ],
    'has each change of stack, and no end of a frame': [
      'mov %ebp, %esp; lea -8(%ebp), %esp; mov $0x9000, %edx; mov %edx, %esp; push $0x4000; pop %esp',
      [
        [TraceKind.StackSwitch, 0x9000, 0, 0, 0x57f8],
        [TraceKind.StackSwitch, 0x4000, 0, 0, 0x9000],
      ],
    ],
    'ends before an instruction that cannot be completed': [
      'movb $1, 0x6000; mov $0x6000, %eax; divl 4(%eax)',
      [[TraceKind.Write, 0x6000, 1, 1, 0]],
    ],
  };
  for (const [title, [assembly, expected]] of Object.entries(CASES))
    it(title, () => assert.deepEqual(traceOf(assembly).map(brief), expected));

  for (const [label, engine] of Object.entries({ INTERPRETER, HANDLERS, QUICK_JIT })) {
    it(`keeps only the atomic accesses of code that is omitted, with ${label}`, () => {
      const loop = `mov $500, %ecx; jmp 1f; .org 0x100
        1: incl 0x6000; lock incl 0x6004; jmp 2f; .org 0x140
        2: incl 0x6008; loop 1b`;
      const records = traceOf(loop, engine, [{ start: 0x7d00, end: 0x7d40 }]);
      const addresses = records.map(({ address }) => address);
      assert.deepEqual(addresses, Array.from({ length: 500 }, () => [0x6004, 0x6008]).flat());
    });
  }

  it('merges the rounds of a compiled loop', () => {
    const copy = `mov $0x20000, %esi; mov $0x40000, %edi
      1: testb $1, 0x6000; movsb; cmp $0x30000, %esi; jne 1b`;
    const merged = traceOf(copy, QUICK_JIT);
    assertSameTrace(merged, traceOf(copy));
    assert.ok(merged.length < 0x10000 / 20, `${merged.length} records`);
  });
});
