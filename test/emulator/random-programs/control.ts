/** Branches, loops and calls: those that compilers make, and those that they never would. */

import { ALIAS, hex, REGISTERS, type Scope, type Statement } from './scope';

const labels = ({ program }: Scope, count: number): string[] =>
  Array.from({ length: count }, () => program.newLabel());

/** Jumps to `label`, except for one time in so many. */
export function mostlySkip(s: Scope, label: string, period: number): string[] {
  const counter = hex(s.global() + 0x10000);
  return [`incl ${counter}`, `testb $${period - 1}, ${counter}`, `jnz ${label}`];
}

const branch: Statement = (s) => {
  const [otherwise, end] = labels(s, 2);
  return [
    ...(s.random.oneIn(4) ? mostlySkip(s, otherwise, 16) : [`j${s.condition()} ${otherwise}`]),
    ...s.block(),
    ...(s.random.oneIn(2) ? [`jmp ${end}`, `${otherwise}:`, ...s.block()] : [`${otherwise}:`]),
    `${end}:`,
  ];
};

const jumpTable: Statement = (s) => {
  const [table, end, ...cases] = labels(s, 6);
  const index = s.target();
  return [
    `and $3, ${index}`,
    `jmp *${s.address(table)}(, ${index}, 4)`,
    `${table}: .long ${cases.map((label) => s.address(label)).join(', ')}`,
    ...cases.flatMap((label) => [
      `${label}:`,
      ...s.block(1),
      s.random.oneIn(3) ? '' : `jmp ${end}`,
    ]),
    `${end}:`,
  ];
};

/** It may be entered in the middle, and left early. */
const loopOnStack: Statement = (s) => {
  const [top, middle, end] = labels(s, 3);
  const body = s.below(4);
  return [
    `push $${s.random.between(2, 4)}`,
    s.random.oneIn(3) ? `j${s.condition()} ${middle}` : '',
    `${top}:`,
    ...body.block(2),
    s.random.oneIn(4) ? `j${s.condition()} ${end}` : '',
    `${middle}:`,
    ...body.block(2),
    'decl (%esp)',
    `jg ${top}`,
    `${end}: lea 4(%esp), %esp`,
  ];
};

/** It changes a word on the stack, which another instruction may reach in some other way. */
const loopOverLocal: Statement = (s) => {
  const [top] = labels(s, 1);
  const count = s.target();
  const body = s.without(count);
  const pointer = body.target();
  const other = s.random.pick([
    [`incb ${s.random.below(4)}(%esp)`],
    [`addl $0x1010101, ${s.random.between(1, 3)}(%esp)`],
    [`notl ${hex(ALIAS)}(%esp)`],
    [`lea (%esp, ${count}), ${pointer}; sub ${count}, ${pointer}; notl (${pointer})`],
    [`lea (%esp, ${count}), %esp; sub ${count}, %esp`],
    [`mov %esp, ${pointer}; xchg %esp, ${pointer}; movzwl 2(%esp), ${pointer}`],
    ['pusha; lea 32(%esp), %edi; mov $2, %ecx; cld; rep stosb; popa'],
  ]);
  return [
    `push ${s.source()}; push ${s.source()}; mov $${s.random.between(2, 20)}, ${count}`,
    `${top}: add ${count}, (%esp)`,
    ...other,
    `dec ${count}; jnz ${top}`,
    `pop ${count}; add $4, %esp`,
  ];
};

/** The same word, by way of both ESP and EBP. */
const loopInFrame: Statement = (s) =>
  s.using(['%ebp', '%ecx'], (t) => [
    `push ${t.source()}; lea (%esp, %ecx), %ebp; sub %ecx, %ebp; mov $${t.random.between(2, 20)}, %ecx`,
    '1: add %ecx, (%esp); notl (%ebp); loop 1b',
    'pop %ebp',
  ]);

/** A pointer walks over the end of a page. */
const loopOverArray: Statement = (s) => {
  const [top] = labels(s, 1);
  const pointer = s.target();
  const stride = s.random.pick([1, 3, 4, -4, 40]);
  const rounds = s.random.between(4, 30);
  const first = s.global() - stride * s.random.below(rounds);
  const body = s.without(pointer);
  return [
    `mov $${hex(first)}, ${pointer}`,
    `${top}: add ${s.source()}, (${pointer})`,
    ...s.random.pick(s.program.simple)(body),
    `xor ${s.random.between(-8, 8)}(${pointer}), ${body.target()}`,
    `add $${stride}, ${pointer}`,
    `cmp $${hex(first + stride * rounds)}, ${pointer}`,
    `jne ${top}`,
  ];
};

/** `loop` leaves the flags alone, so they are carried round. */
const loopWithCarry: Statement = (s) =>
  s.using(['%ecx'], (t) => [
    `mov $${t.random.between(2, 20)}, %ecx`,
    `1: adc %ecx, ${t.without('%ecx').target()}`,
    `${t.random.pick(['inc', 'not', 'rcl', 'neg'])} ${t.without('%ecx').target()}`,
    `${t.random.pick(['loop', 'loopne'])} 1b`,
  ]);

const loopThatPushes: Statement = (s) => {
  const count = s.target();
  const sum = s.without(count).target();
  const words = s.random.between(2, 40);
  return [
    `mov $${words}, ${count}; 1: push ${s.source()}; dec ${count}; jnz 1b`,
    `mov $${words}, ${count}; 1: add (%esp), ${sum}; add $4, %esp; dec ${count}; jnz 1b`,
  ];
};

const call: Statement = (s) => {
  const { functions } = s.program;
  if (functions.length === 0 || s.nesting > 2) return s.block(1);
  const [first, second] = [s.random.pick(functions), s.random.pick(functions)];
  const computed = [
    `mov $${s.address(first)}, %eax`,
    `mov $${s.address(second)}, %edx`,
    `cmov${s.condition()} %edx, %eax`,
    'call *%eax',
  ];
  return s.using(REGISTERS, () => (s.random.oneIn(4) ? computed : [`call ${first}`]));
};

const recursion: Statement = (s) => {
  const [self, bottom, end] = labels(s, 3);
  const depth = s.target();
  const sum = s.without(depth).target();
  const descend = [`push ${depth}`, `call ${self}`, `pop ${depth}`, `adc ${depth}, ${sum}`];
  return [
    `mov $${s.random.between(2, 5)}, ${depth}; call ${self}; jmp ${end}`,
    `${self}: dec ${depth}; jz ${bottom}`,
    ...descend,
    ...(s.random.oneIn(2) ? descend : []),
    `${bottom}: ret`,
    `${end}:`,
  ];
};

/** Calls and returns that do not pair up. */
const oddReturn: Statement = (s) => {
  const [callee, other, end] = labels(s, 3);
  const around = (body: string[], pushes = ''): string[] => [
    `${pushes}call ${callee}`,
    `not ${s.target()}`,
    `${other}: jmp ${end}`,
    `${callee}:`,
    ...body,
    `${end}:`,
  ];
  return s.random.pick([
    () => [`call ${end}`, `${end}: pop ${s.target()}`],
    () => [`push $${s.address(end)}`, 'ret', 'ud2', `${end}:`],
    () => around([`j${s.condition()} 1f`, `movl $${s.address(other)}, (%esp)`, '1: ret']),
    () => around([...s.below(12).block(2), 'ret $8'], 'push %eax; push %ebx; '),
    () => around([...s.below(4).block(2), `j${s.condition()} 1f`, 'ret', '1: add $4, %esp']),
  ])();
};

export const CONTROL: readonly Statement[] = [
  jumpTable,
  loopOnStack,
  loopOverLocal,
  loopInFrame,
  loopOverArray,
  loopWithCarry,
  loopThatPushes,
  recursion,
  oddReturn,
];
export const COMMON_CONTROL: readonly Statement[] = [branch, branch, call, call];
