/** Whole random programs, as assembly for bare-metal/programs/random-programs.c to include. */

import { Random } from '../random';
import { CALCULATIONS, COMMON, STACK_USES } from './calculations';
import { COMMON_CONTROL, CONTROL } from './control';
import { hex, LOCAL_BYTES, type Program, REGISTERS, Scope, STACK_TOP } from './scope';
import { COMPOUND_SYSTEM, SYSTEM } from './system';

const LEAVES = 2;
const CALLERS = 2;
const ALL_BUT_EBP = REGISTERS.filter((register) => register !== '%ebp');

function functionBody(program: Program): string[] {
  const { random } = program;
  if (random.oneIn(3)) {
    const body = new Scope(program, false, REGISTERS).block(6);
    return [`sub $${LOCAL_BYTES}, %esp`, ...body, `add $${LOCAL_BYTES}, %esp`];
  }
  return [
    random.oneIn(6)
      ? `enter $${LOCAL_BYTES}, $0`
      : `push %ebp; mov %esp, %ebp; sub $${LOCAL_BYTES}, %esp`,
    ...new Scope(program, true, ALL_BUT_EBP).block(6),
    random.pick(['leave', 'mov %ebp, %esp; pop %ebp', `add $${LOCAL_BYTES}, %esp; pop %ebp`]),
  ];
}

function functions(program: Program, count: number): string[] {
  const labels = Array.from({ length: count }, () => program.newLabel());
  const text = labels.flatMap((label) => [`${label}:`, ...functionBody(program), 'ret']);
  program.functions.push(...labels);
  return text;
}

function systemCallHandler(program: Program): string[] {
  const body = functionBody(program);
  program.hasSystemCall = true;
  if (program.random.oneIn(3)) return [...body, 'iret'];
  return [
    'push %ds; push %es; push %fs; push %gs; pusha',
    'mov $0x10, %ax; mov %ax, %ds; mov %ax, %es',
    ...body,
    'mov %eax, 28(%esp); popa; pop %gs; pop %fs; pop %es; pop %ds; iret',
  ];
}

/** Each has only some kinds of statement, so that those meet each other often. */
function newProgram(random: Random, origin: string): Program {
  const some = <T>(all: readonly T[]): T[] => all.filter(() => random.oneIn(3));
  let labels = 0;
  return {
    random,
    origin,
    simple: [...COMMON, ...COMMON, ...some(CALCULATIONS), ...some(SYSTEM)],
    compound: [...COMMON_CONTROL, ...some([...CONTROL, ...STACK_USES, ...COMPOUND_SYSTEM])],
    functions: [],
    patchable: [],
    hasSystemCall: false,
    newLabel: () => `${origin}_${labels++}`,
  };
}

/** Its text, and its `struct program`. */
function generateProgram(random: Random, origin: string): { text: string[]; header: string } {
  const program = newProgram(random, origin);
  const [handler, entry, loop, end] = Array.from({ length: 4 }, () => program.newLabel());
  const scope = new Scope(program, false, REGISTERS);
  const stack = STACK_TOP - random.pick([0, 0x1000 - 4 * random.below(40), random.below(0x1000)]);
  const text = [
    `${origin}: .skip ${0x1000 - random.below(1000)}, 0xcc`,
    ...functions(program, LEAVES),
    `${handler}:`,
    ...systemCallHandler(program),
    ...functions(program, CALLERS),
    `${entry}: mov $${hex(stack - LOCAL_BYTES)}, %esp`,
    `${loop}:`,
    ...program.functions.slice(LEAVES).flatMap((label) => [`call ${label}`, ...scope.block()]),
    `jmp ${loop}`,
    `${end}:`,
  ];
  const fields = [
    random.pick([0, 3, 3]),
    random.pick([0x202, 0x3202]),
    random.pick([0xee, 0xef]),
    random.below(2),
    origin,
    `${end} - ${origin}`,
    scope.address(entry),
    scope.address(handler),
  ];
  return { text, header: `.long ${fields.join(', ')}` };
}

export function generatePrograms(seed: number, count: number): string {
  const random = new Random(seed);
  const all = Array.from({ length: count }, (_, i) => generateProgram(random, `program${i}`));
  const table = ['programs:', ...all.map(({ header }) => header), 'programs_end:'];
  return [...table, ...all.flatMap(({ text }) => text), ''].join('\n');
}
