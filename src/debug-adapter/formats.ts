import type { Format } from '../symbols';
import type { Arguments } from './arguments';

/** `p` is also every other variable in xv6, so `p + 1` and `p * 2` stay expressions. */
const GDB_PRINT = /^\s*(?:p|print)(?:\/([xd])\s+|\s+(?=[*&]?[\w$(]))/;

/** Splits off a format, given as in Visual Studio (`pid,x`) or as in gdb (`p/x pid`). */
export function splitFormat(text: string): { expression: string; format?: Format } {
  const [prefix = '', before] = GDB_PRINT.exec(text) ?? [];
  const [suffix = '', after] = /,\s*([xhd])\s*$/.exec(text.slice(-16)) ?? [];
  const letter = after ?? before;
  return {
    expression: text.slice(prefix.length, text.length - suffix.length).trim(),
    format: letter ? { hex: letter !== 'd' } : undefined,
  };
}

export function requestedFormat(args: Arguments): Format | undefined {
  return args.object('format').boolean('hex') ? { hex: true } : undefined;
}
