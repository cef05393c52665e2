/** Statements with no jumps in them. */

import { hex, REGISTERS, type Scope, type Statement } from './scope';

const pickWord = (scope: Scope, words: string): string => scope.random.pick(words.split(' '));

const binary: Statement = (s) => {
  const size = s.size();
  const name = pickWord(s, 'mov mov mov add add sub adc sbb and or xor cmp cmp test') + size;
  if (s.random.oneIn(3)) return s.onPlace(size, (from) => `${name} ${from}, ${s.target(size)}`);
  const from = s.random.oneIn(2) ? s.immediate(size) : s.source(size);
  return s.onPlace(size, (to) => `${name} ${from}, ${to}`);
};

const unary: Statement = (s) => {
  const size = s.size();
  return s.onPlace(size, (place) => `${pickWord(s, 'inc dec neg not')}${size} ${place}`);
};

const shift: Statement = (s) => {
  const size = s.size();
  const count = s.random.pick(['%cl', '$1', `$${s.random.below(34)}`]);
  if (s.random.oneIn(6))
    return s.onPlace('l', (to) => `${pickWord(s, 'shld shrd')} ${count}, ${s.source()}, ${to}`);
  const name = pickWord(s, 'shl shr sar rol ror rcl rcr');
  return s.onPlace(size, (to) => `${name}${size} ${count}, ${to}`);
};

const widen: Statement = (s) => {
  const size = s.random.pick(['b', 'w'] as const);
  return s.onPlace(size, (from) => `${pickWord(s, 'movz movs')}${size}l ${from}, ${s.target()}`);
};

const address: Statement = (s) => {
  const base = s.random.pick([...REGISTERS, '%esp']);
  const scale = s.random.pick([1, 2, 4, 8]);
  return [`lea ${s.random.between(-200, 200)}(${base}, ${s.source()}, ${scale}), ${s.target()}`];
};

const readFlags: Statement = (s) =>
  s.random.pick([
    () => s.onPlace('b', (to) => `set${s.condition()} ${to}`),
    () => s.onPlace('l', (from) => `cmov${s.condition()} ${from}, ${s.target()}`),
    () => ['pushf', `pop ${s.target()}`],
    () => s.using(['%eax'], () => [pickWord(s, 'lahf sahf daa aas')]),
    () => [pickWord(s, 'stc clc cmc')],
  ])();

const exchange: Statement = (s) => {
  const size = s.size();
  const name = pickWord(s, 'xchg xadd cmpxchg');
  return s.using(['%eax'], (t) => t.onPlace(size, (to) => `${name} ${t.target(size)}, ${to}`));
};

const bits: Statement = (s) =>
  s.random.pick([
    () => s.onPlace('l', (to) => `${pickWord(s, 'btl btsl btrl btcl')} ${s.immediate('b')}, ${to}`),
    () => s.onPlace('l', (from) => `${pickWord(s, 'bsf bsr imul')} ${from}, ${s.target()}`),
    () => [`bswap ${s.target()}`],
  ])();

const multiply: Statement = (s) => {
  const size = s.size();
  return s.using(['%eax', '%edx'], (t) => [
    pickWord(t, 'cltd cwtl nop'),
    ...t.onPlace(size, (by) => `${pickWord(t, 'mul imul')}${size} ${by}`),
  ]);
};

const divide: Statement = (s) =>
  s.using(['%eax', '%edx'], (t) => [
    t.random.pick(['cltd', 'xor %edx, %edx']),
    ...t.risky(`${pickWord(t, 'div idiv')} ${t.source(t.size())}`),
  ]);

const pushAndPop: Statement = (s) => [
  ...s.onPlace('l', (from) => `pushl ${from}`),
  ...s.below(4).block(2),
  s.random.pick([`pop ${s.target()}`, `popl ${hex(s.global())}`, 'lea 4(%esp), %esp']),
];

const strings: Statement = (s) => {
  const backwards = s.random.oneIn(4);
  const count = s.random.pick([0, 1, 3, 17, 70, 1024]);
  const name = s.random.pick(
    count > 100
      ? ['rep stos', 'rep movs']
      : ['rep stos', 'rep movs', 'repe cmps', 'repne scas', 'lods', 'movs', 'stos'],
  );
  return s.using(['%eax', '%ecx', '%esi', '%edi'], (t) => [
    `mov $${hex(t.global())}, %esi`,
    `mov $${hex(t.global())}, %edi`,
    `mov $${backwards ? count % 100 : count}, %ecx`,
    backwards ? `std; ${name}${t.size()}; cld` : `${name}${t.size()}`,
  ]);
};

const floating: Statement = (s) => [
  ...s.onMemory((from) => `fildl ${from}`),
  ...s.onMemory((from) => `${pickWord(s, 'fiaddl fimull fidivl fadds')} ${from}`),
  s.random.pick(['fchs', 'fldz; fucomip', 'fld1; fcmovb %st(1), %st; faddp']),
  ...s.onMemory((to) => `${pickWord(s, 'fistpl fstps')} ${to}`),
];

/** Every program has these, so that the others have something to be optimised with. */
export const COMMON: readonly Statement[] = [binary, binary, binary, binary, unary, readFlags];
export const CALCULATIONS: readonly Statement[] = [
  shift,
  widen,
  address,
  exchange,
  bits,
  multiply,
  divide,
  strings,
  floating,
];
export const STACK_USES: readonly Statement[] = [
  pushAndPop,
  (s) => ['pusha', ...s.below(32).block(2), 'popa'],
  (s) => ['pushf', ...s.below(4).block(2), 'popf'],
  (s) => ['push %esp', ...s.below(4).block(2), 'pop %esp'],
  (s) => {
    const bytes = s.random.pick([2, 12, 100, 1000]);
    return [`sub $${bytes}, %esp`, ...s.below(bytes).block(), `add $${bytes}, %esp`];
  },
];
