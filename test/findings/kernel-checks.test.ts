import assert from 'node:assert/strict';
import type { MachineOptions, StaleAccess, TlbPrecision } from '../../emulator';
import { createMachine } from '../../emulator';
import { prepareSystem, readDisks } from '../../src/build';
import { Guest, KernelStacks, readSymbols } from '../../src/guest';
import { Recording } from '../../src/recording';
import { edit } from '../support/tree-edits';
import { plantedTree, program } from './planted';

/** Each round reads a page that has been replaced, and overflows the stack onto a spare page. */
const ROUNDS = 40;
const EDITS = [
  edit('kernel/vm.c', /\n +switchuvm\(p\); .*/, ''),
  edit('kernel/kalloc.c', 'if (kmem.freed != NULL) {', 'if (false) {'),
  edit('kernel/proc.c', 'char *kstack = kalloc();', 'kalloc();\n  char *kstack = kalloc();'),
  edit(
    'kernel/sysproc.c',
    'int sys_uptime(void) {\n',
    `static __attribute__((noinline)) void descend(int depth) {
       volatile char pad[32];
       pad[0] = 0;
       if (depth > 0) descend(depth - 1);
       (void)pad[0];
     }
     int sys_uptime(void) {
       descend(105);`,
  ),
  program(
    'go',
    `int main(void) {
       sbrk(4096 - (uint)sbrk(0) % 4096);
       volatile int *page = (int *)sbrk(4096);
       for (int round = 0; round < ${ROUNDS}; round++) {
         yield();
         if (round % 2 == 0) *page = 1;
         sbrk(-4096);
         sbrk(4096);
         (void)*page;
         uptime();
       }
       exit();
     }`,
  ),
];

describe('what the machine sees of stale translations and full stacks', () => {
  let system: Awaited<ReturnType<typeof prepareSystem>>;
  before(async () => (system = await prepareSystem({ tree: plantedTree('-O2', ...EDITS) })));

  function observe(
    precision: TlbPrecision,
    options: Partial<MachineOptions> = {},
    jumpsEvery = Infinity,
  ): { stale: StaleAccess[]; overflows: number[] } {
    const { boot, fs } = readDisks(system);
    const machine = createMachine({ disks: [boot, fs], cpus: 1, ...options });
    const recording = new Recording(machine, {});
    const guest = new Guest(machine, readSymbols(system, { programs: 'when-needed' }));
    const stacks = new KernelStacks(guest, guest.symbols.kernel!);
    const seen = { stale: [] as StaleAccess[], overflows: [] as number[] };
    machine.hooks.onStaleAccess((access) => seen.stale.push(access), precision);
    machine.hooks.watchStacks({
      findStack: (cpu, stackPointer) => stacks.find(machine.cpus[cpu], stackPointer),
      allocatesAt: () => false,
      onOverflow: () => seen.overflows.push(machine.position),
    });
    recording.addCommand('go');
    while (!recording.atPrompt) {
      const position = seen.overflows.length > 0 ? machine.position + jumpsEvery : Infinity;
      recording.runBlocking({ position, until: () => recording.atPrompt });
      if (jumpsEvery < Infinity) machine.restore(machine.checkpoint());
    }
    return seen;
  }

  it('is the same with either engine, and across checkpoints', () => {
    const expected = observe('exact', { engine: 'interpreter' });
    assert.equal(expected.stale.length, ROUNDS / 2);
    assert.equal(expected.overflows.length, ROUNDS);
    assert.deepEqual(observe('exact', { jit: { threshold: 2, handlerThreshold: 1 } }), expected);
    assert.deepEqual(observe('exact', {}, 997), expected);
  });

  it('misses nothing when it is quick', () => {
    const exact = observe('exact').stale;
    for (const quick of [
      observe('user-pages'),
      observe('user-pages', { jit: { threshold: 2 } }, 997),
    ]) {
      const positions = new Set(quick.stale.map(({ position }) => position));
      assert.ok(exact.every(({ position }) => positions.has(position)));
    }
  });
});
