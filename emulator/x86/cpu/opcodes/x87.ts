import { Condition } from '../flags';
import { add, divide, multiply, subtract } from '../x87/arithmetic';
import * as calculate from '../x87/calculations';
import * as control from '../x87/control';
import { FLOAT32, FLOAT64, INT16, INT32, INT64 } from '../x87/operands';
import * as transfer from '../x87/transfers';
import { hex, type OpcodeRow, row } from './row';

const QUIET = true;
const SIGNALLING = false;

/** The opcodes whose `/n` forms calculate with memory, and the letter that their mnemonics gain. */
const MEMORY_FORMS = [
  ['d8', '', FLOAT32],
  ['dc', '', FLOAT64],
  ['da', 'i', INT32],
  ['de', 'i', INT16],
] as const;

/** `name` is for st(0) as the target. With st(i) as the target, Intel calls it `mirror`. */
function binaryRows(
  n: number,
  name: string,
  mirror: string,
  operation: calculate.Operation,
): OpcodeRow[] {
  const registers = `${hex(0xc0 + n * 8)}+r`;
  return [
    ...MEMORY_FORMS.map(([opcode, i, type]) =>
      row(`${opcode} /${n}`, `f${i}${name}`, ['M'], calculate.withMemory(operation, type)),
    ),
    row(`d8 ${registers}`, `f${name}`, [], calculate.withRegister(operation, 'top')),
    row(`dc ${registers}`, `f${mirror}`, [], calculate.withRegister(operation, 'other')),
    row(`de ${registers}`, `f${mirror}p`, [], calculate.withRegister(operation, 'other', 1)),
  ];
}

export const X87_ROWS: readonly OpcodeRow[] = [
  ...binaryRows(0, 'add', 'add', add),
  ...binaryRows(1, 'mul', 'mul', multiply),
  ...binaryRows(4, 'sub', 'subr', subtract),
  ...binaryRows(5, 'subr', 'sub', calculate.reversed(subtract)),
  ...binaryRows(6, 'div', 'divr', divide),
  ...binaryRows(7, 'divr', 'div', calculate.reversed(divide)),
  row('d9 e0', 'fchs', [], transfer.changeSign),
  row('d9 e1', 'fabs', [], transfer.clearSign),
  row('d9 f4', 'fxtract', [], calculate.extract),
  row('d9 f5', 'fprem1', [], calculate.remainder(true)),
  row('d9 f8', 'fprem', [], calculate.remainder(false)),
  row('d9 fa', 'fsqrt', [], calculate.squareRoot),
  row('d9 fc', 'frndint', [], calculate.roundTop),
  row('d9 fd', 'fscale', [], calculate.scale),

  row('d9 f0', 'f2xm1', [], calculate.powerMinusOne),
  row('d9 f1', 'fyl2x', [], calculate.logarithm),
  row('d9 f2', 'fptan', [], calculate.tangent),
  row('d9 f3', 'fpatan', [], calculate.arctangent),
  row('d9 f9', 'fyl2xp1', [], calculate.logarithmPlusOne),
  row('d9 fb', 'fsincos', [], calculate.sineAndCosine),
  row('d9 fe', 'fsin', [], calculate.sine),
  row('d9 ff', 'fcos', [], calculate.cosine),

  ...MEMORY_FORMS.flatMap(([opcode, i, type]) => [
    row(`${opcode} /2`, `f${i}com`, ['M'], calculate.compareMemory(type, 0)),
    row(`${opcode} /3`, `f${i}comp`, ['M'], calculate.compareMemory(type, 1)),
  ]),
  row('d8 d0+r', 'fcom', [], calculate.compareRegister(0, SIGNALLING)),
  row('d8 d8+r', 'fcomp', [], calculate.compareRegister(1, SIGNALLING)),
  row('de d9', 'fcompp', [], calculate.compareRegister(2, SIGNALLING)),
  row('dd e0+r', 'fucom', [], calculate.compareRegister(0, QUIET)),
  row('dd e8+r', 'fucomp', [], calculate.compareRegister(1, QUIET)),
  row('da e9', 'fucompp', [], calculate.compareRegister(2, QUIET)),
  row('db f0+r', 'fcomi', [], calculate.compareIntoFlags(0, SIGNALLING)),
  row('df f0+r', 'fcomip', [], calculate.compareIntoFlags(1, SIGNALLING)),
  row('db e8+r', 'fucomi', [], calculate.compareIntoFlags(0, QUIET)),
  row('df e8+r', 'fucomip', [], calculate.compareIntoFlags(1, QUIET)),
  row('d9 e4', 'ftst', [], calculate.compareWithZero),
  row('d9 e5', 'fxam', [], calculate.examine),

  row('d9 /0', 'fld', ['M'], transfer.load(FLOAT32)),
  row('dd /0', 'fld', ['M'], transfer.load(FLOAT64)),
  row('db /5', 'fld', ['M'], transfer.loadExtended),
  row('df /0', 'fild', ['M'], transfer.load(INT16)),
  row('db /0', 'fild', ['M'], transfer.load(INT32)),
  row('df /5', 'fild', ['M'], transfer.load(INT64)),
  row('d9 /2', 'fst', ['M'], transfer.store(FLOAT32, 0)),
  row('dd /2', 'fst', ['M'], transfer.store(FLOAT64, 0)),
  row('d9 /3', 'fstp', ['M'], transfer.store(FLOAT32, 1)),
  row('dd /3', 'fstp', ['M'], transfer.store(FLOAT64, 1)),
  row('db /7', 'fstp', ['M'], transfer.storeExtended),
  row('df /2', 'fist', ['M'], transfer.store(INT16, 0)),
  row('db /2', 'fist', ['M'], transfer.store(INT32, 0)),
  row('df /3', 'fistp', ['M'], transfer.store(INT16, 1)),
  row('db /3', 'fistp', ['M'], transfer.store(INT32, 1)),
  row('df /7', 'fistp', ['M'], transfer.store(INT64, 1)),
  row('df /1', 'fisttp', ['M'], transfer.store(INT16, 1, true)),
  row('db /1', 'fisttp', ['M'], transfer.store(INT32, 1, true)),
  row('dd /1', 'fisttp', ['M'], transfer.store(INT64, 1, true)),

  row('d9 c0+r', 'fld', [], transfer.loadRegister),
  row('dd d0+r', 'fst', [], transfer.storeRegister(0)),
  row('dd d8+r', 'fstp', [], transfer.storeRegister(1)),
  row('d9 c8+r', 'fxch', [], transfer.exchange),
  row('dd c0+r', 'ffree', [], transfer.free(0)),
  row('df c0+r', 'ffreep', [], transfer.free(1)),
  row('da c0+r', 'fcmovb', [], transfer.moveIf(Condition.Below)),
  row('da c8+r', 'fcmove', [], transfer.moveIf(Condition.Equal)),
  row('da d0+r', 'fcmovbe', [], transfer.moveIf(Condition.BelowOrEqual)),
  row('da d8+r', 'fcmovu', [], transfer.moveIf(Condition.Parity)),
  row('db c0+r', 'fcmovnb', [], transfer.moveIf(Condition.Below + 1)),
  row('db c8+r', 'fcmovne', [], transfer.moveIf(Condition.Equal + 1)),
  row('db d0+r', 'fcmovnbe', [], transfer.moveIf(Condition.BelowOrEqual + 1)),
  row('db d8+r', 'fcmovnu', [], transfer.moveIf(Condition.Parity + 1)),

  row('d9 e8', 'fld1', [], transfer.constant(0, 0x80000000)),
  row('d9 e9', 'fldl2t', [], transfer.constant(1, 0xd49a784b, 0xcd1b8afe, 0x492bf6ff)),
  row('d9 ea', 'fldl2e', [], transfer.constant(0, 0xb8aa3b29, 0x5c17f0bb, 0xbe87fed0)),
  row('d9 eb', 'fldpi', [], transfer.constant(1, 0xc90fdaa2, 0x2168c234, 0xc4c6628b)),
  row('d9 ec', 'fldlg2', [], transfer.constant(-2, 0x9a209a84, 0xfbcff798, 0x8f8959ac)),
  row('d9 ed', 'fldln2', [], transfer.constant(-1, 0xb17217f7, 0xd1cf79ab, 0xc9e3b398)),
  row('d9 ee', 'fldz', [], transfer.constant(0, 0)),

  row('9b', 'fwait', [], control.wait),
  row('d9 d0', 'fnop', [], control.nothing),
  row('db e2', 'fnclex', [], control.clearExceptions),
  row('db e3', 'fninit', [], control.initialise),
  row('d9 f6', 'fdecstp', [], control.rotate(-1)),
  row('d9 f7', 'fincstp', [], control.rotate(1)),
  row('d9 /5', 'fldcw', ['M'], control.loadControl),
  row('d9 /7', 'fnstcw', ['M'], control.storeWord('control')),
  row('dd /7', 'fnstsw', ['M'], control.storeWord('status')),
  row('df e0', 'fnstsw', [], control.statusToAx),
  row('d9 /4', 'fldenv', ['M'], control.restore(false)),
  row('d9 /6', 'fnstenv', ['M'], control.save(false)),
  row('dd /4', 'frstor', ['M'], control.restore(true)),
  row('dd /6', 'fnsave', ['M'], control.save(true)),
];
