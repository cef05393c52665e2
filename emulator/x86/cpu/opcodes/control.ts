import * as control from '../semantics/control';
import * as stack from '../semantics/stack';
import { type OpcodeRow, row } from './row';

export const CONTROL_ROWS: readonly OpcodeRow[] = [
  row('50+r', 'push', ['Zv'], stack.push),
  row('68', 'push', ['Iv'], stack.push),
  row('6a', 'push', ['Is'], stack.push),
  row('ff /6', 'push', ['Ev'], stack.push),
  row('58+r', 'pop', ['Zv'], stack.pop),
  row('8f /0', 'pop', ['Ev'], stack.pop),
  row('60', 'pusha', [], stack.pusha),
  row('61', 'popa', [], stack.popa),
  row('9c', 'pushf', [], stack.pushf),
  row('c8', 'enter', ['Iw', 'Ib'], stack.enter),
  row('c9', 'leave', [], stack.leave),

  row('eb', 'jmp', ['Jb'], control.jmp),
  row('e9', 'jmp', ['Jv'], control.jmp),
  row('ff /4', 'jmp', ['Ev'], control.jmpIndirect),
  row('70+cc', 'jcc', ['Jb'], control.jcc),
  row('0f 80+cc', 'jcc', ['Jv'], control.jcc),
  row('e0', 'loopne', ['Jb'], control.loopne),
  row('e1', 'loope', ['Jb'], control.loope),
  row('e2', 'loop', ['Jb'], control.loop),
  row('e3', 'jecxz', ['Jb'], control.jecxz),
  row('e8', 'call', ['Jv'], control.call),
  row('ff /2', 'call', ['Ev'], control.callIndirect),
  row('c2', 'ret', ['Iw'], control.ret),
  row('c3', 'ret', [], control.ret),
  row('62', 'bound', ['Gv', 'M'], control.bound),
  row('0f 0b', 'ud2', [], control.invalid),
];
