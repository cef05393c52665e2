/** What kernels do. In ring 3 much of it faults, and the program goes on. */

import { mostlySkip } from './control';
import { ALIAS, CODE, DATA, hex, REGISTERS, Selector, type Statement } from './scope';

const seldom =
  (statement: Statement, period = 8): Statement =>
  (s) => {
    const end = s.program.newLabel();
    return [...mostlySkip(s, end, period), ...statement(s), `${end}:`];
  };

const systemCall: Statement = (s) =>
  s.program.hasSystemCall ? s.using(REGISTERS, () => ['int $0x40']) : ['into'];

const trap = seldom((s) => s.risky(s.random.pick(['int3', 'ud2', 'mov 0x7000000, %esp'])));

const interruptsOff: Statement = (s) => [
  'pushf',
  ...s.risky('cli'),
  ...s.below(4).block(2),
  // Interrupts go back on only if they were on.
  ...(s.random.oneIn(2)
    ? ['popf']
    : ['testb $2, 1(%esp); lea 4(%esp), %esp; jz 2f', ...s.risky('sti'), '2:']),
];

const singleSteps = seldom((s) => [
  'pushf; pushf; orb $1, 1(%esp); popf',
  `add ${s.source()}, ${s.target()}; jmp 1f; 1: popf`,
]);

const farTransfer: Statement = (s) => {
  const [there, end] = [s.program.newLabel(), s.program.newLabel()];
  const frame = `push %cs; push $${s.address(there)}`;
  return s.random.pick([
    [`pushf; ${frame}; cmp ${s.source()}, ${s.source()}; iret; ud2; ${there}:`],
    [`${frame}; lret; ud2; ${there}:`],
    [`${frame}; lcall *(%esp); jmp ${end}; ${there}: lret; ${end}: add $8, %esp`],
  ]);
};

const loadSegment: Statement = (s) => {
  const segment = s.random.pick(['%fs', '%gs']);
  const [chosen, other] = [s.target(), s.random.pick([Selector.based, Selector.small, '$0'])];
  const offset = hex(s.global() - DATA - s.random.pick([0, 0xf00]));
  return [
    `mov ${Selector.based}, ${chosen}; j${s.condition()} 1f; mov ${other}, ${chosen}`,
    `1: ${s.random.pick([`mov ${chosen}, ${segment}`, `push ${chosen}; pop ${segment}`])}`,
    ...s.risky(`add ${s.source()}, ${segment}:${offset}`),
    ...s.risky(`xor ${segment}:${s.random.between(0xe8, 0xf0)}, ${s.target()}`),
  ];
};

/** DS and ES are flat again afterwards, though perhaps by another selector. */
const loadDataSegment: Statement = (s) => {
  const segment = s.random.pick(['%ds', '%es']);
  return s.random.pick([
    [`push ${s.random.pick([Selector.flat, Selector.alsoFlat])}; pop ${segment}`],
    [`mov ${segment}, ${s.target()}`],
    [`push %ss; pop %ss; inc ${s.target()}`],
    [
      `push ${segment}; push ${Selector.based}; pop ${segment}`,
      `add ${s.source()}, ${segment}:${hex(s.global() - DATA)}`,
      `pop ${segment}`,
    ],
  ]);
};

/** A segment register keeps its old base until it is loaded again. */
const changeDescriptor: Statement = (s) =>
  s.random.pick([
    [`movb ${s.source('b')}, gdt + 0x30 + 2`],
    ['xorb $0x10, gdt + 0x38'],
    ['andb $0xfe, gdt + 0x30 + 5'],
    ['andb $0xfe, gdt + 0x20 + 5'],
    [`movl $${hex(CODE - 4 * s.random.below(1024))}, tss + 4`],
  ]);

const changePaging: Statement = (s) => {
  const register = s.target();
  const page = s.random.between(0, 3);
  const entry = `window + ${4 * page}`;
  const directory = s.random.pick(['directory', 'other_directory']);
  return s.random.pick([
    () => [`mov $${directory}, ${register}`, ...s.risky(`mov ${register}, %cr3`)],
    () => s.risky(`invlpg ${hex(s.global())}`),
    () => [`add ${entry}, ${register}`],
    () => [`andb $~${s.random.pick([1, 2, 0x20, 0x60])}, ${entry}`],
    () => [`mov ${entry}, ${register}; xchg ${register}, ${entry} + 4; mov ${register}, ${entry}`],
  ])();
};

const readDevice: Statement = (s) =>
  s.random.pick([
    () => [`add 0xfee00020, ${s.target()}`],
    () => [`add 0xfee00390, ${s.target()}`],
    () => s.using(['%eax', '%edx'], () => ['rdtsc']),
    () => s.using(['%eax'], (t) => t.risky('in $0x61, %al')),
  ])();

const patchable: Statement = (s) => {
  const label = s.program.newLabel();
  s.program.patchable.push(label);
  return [`add $1, ${s.target()}; ${label}:`];
};

/** It overwrites an instruction that has run, or the very next one. */
const patch: Statement = (s) => {
  const site = patchable(s);
  const label = s.random.pick(s.program.patchable);
  const place = `${s.address(label)} - 1 + ${hex(s.random.pick([0, ALIAS]))}`;
  return [...seldom(() => [`xorb $2, ${place}`], 32)(s), ...site];
};

export const SYSTEM: readonly Statement[] = [
  systemCall,
  trap,
  singleSteps,
  farTransfer,
  loadSegment,
  loadDataSegment,
  changeDescriptor,
  changePaging,
  readDevice,
  patch,
];
export const COMPOUND_SYSTEM: readonly Statement[] = [interruptsOff, systemCall];
