import { join, parse } from 'node:path';
import type { Adjustment } from '../adjustments';
import { packageRoot } from '../package-root';
import type { Compiler } from '../toolchain/find-tools';
import type { SessionOptions } from './session';

const TAKES_VALUE =
  /^-(o|I|D|U|L|T|e|x|z|MF|MT|MQ|Ttext|include|imacros|isystem|iquote|idirafter|Xlinker|-param)$/;

export interface CompilerCall {
  /** `other` preprocesses, writes assembly, or asks the compiler about itself. */
  readonly mode: 'compile' | 'link' | 'other';
  readonly inputs: readonly string[];
  readonly output?: string;
  /** Everything else, with the values that belong to them. */
  readonly flags: readonly string[];
}

export function parseCompilerCall(args: readonly string[]): CompilerCall {
  const inputs: string[] = [];
  const flags: string[] = [];
  let output: string | undefined;
  for (let index = 0; index < args.length; index++) {
    const arg = args[index];
    if (arg.startsWith('-o')) output = arg.slice(2) || args[++index];
    else if (TAKES_VALUE.test(arg)) flags.push(arg, ...args.slice(++index, index + 1));
    else (arg.startsWith('-') && arg !== '-' ? flags : inputs).push(arg);
  }
  const isProbe = [...inputs, output].some((path) => path === '-' || path === '/dev/null');
  const isOther =
    isProbe || inputs.length === 0 || flags.some((f) => /^-(E|S|MM?|fsyntax-only)$/.test(f));
  return {
    mode: isOther ? 'other' : flags.includes('-c') ? 'compile' : 'link',
    inputs,
    output,
    flags,
  };
}

export const outputOf = ({ mode, inputs, output }: CompilerCall): string =>
  output ?? (mode === 'link' ? 'a.out' : `${parse(inputs[0]).name}.o`);

/** For both `-Idir` and `-I dir`. */
export const valuesOfFlag = (flags: readonly string[], name: string): string[] =>
  flags.flatMap((flag, index) =>
    flag.startsWith(name) ? flag.slice(name.length) || flags.slice(index + 1, index + 2) : [],
  );

export const isWerror = (flag: string): boolean => /^-(Werror\b|pedantic-errors$)/.test(flag);

/** These flags change the form of the compiler's messages, which we parse for the Problems view. */
const MESSAGE_STYLE =
  /^-f(no-)?(diagnostics-|(color|caret)-diagnostics|message-length|show-(column|source-location))/;

/** Warnings until gcc 14 and clang 16, and errors by default since. */
export const NEWLY_FATAL = [
  'implicit-function-declaration',
  'implicit-int',
  'int-conversion',
  'incompatible-pointer-types',
  'incompatible-function-pointer-types',
  'return-mismatch',
];

/** Has clang accept what gcc did. */
export const CLANG_LENIENCY = [
  ...[...NEWLY_FATAL, 'return-type'].map((name) => `-Wno-error=${name}`),
  ...['-Qunused-arguments', '-Wno-unknown-warning-option', '-Wno-gnu-designator'],
  ...['-Wno-ignored-optimization-argument', '-Wno-invalid-source-encoding'],
];

export interface AdjustedFlags {
  readonly args: readonly string[];
  readonly adjustments: readonly Adjustment[];
}

/** Makes today's compilers as forgiving as those that the tree was written for. */
export function lenientFlags(compiler: Compiler, original: readonly string[]): AdjustedFlags {
  // -MMD would not list the headers of an -isystem folder as read.
  const args = original
    .filter((arg) => !isWerror(arg) && !MESSAGE_STYLE.test(arg))
    .map((arg) => (arg === '-MMD' ? '-MD' : arg));
  const adjustments: Adjustment[] = [];
  const major = parseInt(compiler.version);
  if (!args.some((arg) => /^-(std=|ansi$)/.test(arg))) {
    // gcc 4's default is too old for some trees, as C23 is too new for most.
    if (major >= 5 || compiler.family === 'clang') args.push('-std=gnu11');
    if (parseInt(compiler.macros.get('__STDC_VERSION__') ?? '') > 201710) adjustments.push(['c23']);
  }
  if (compiler.family === 'clang') {
    args.push(...CLANG_LENIENCY);
  } else {
    // With a tab stop of 1, a column counts characters, as an editor's does.
    args.push('-ftabstop=1', ...(major >= 14 ? ['-fpermissive'] : []));
  }
  return { args, adjustments };
}

/** Each default that xv6 cannot run: the macro that shows it, and the flag that turns it off. */
const HARDENING = [
  { name: 'PIE', macro: /^__PIE__$/, off: '-fno-pie', alreadyOff: /^-fno-pi[ce]$/i },
  { name: 'stack protection', macro: /^__SSP\w*__$/, off: '-fno-stack-protector' },
  { name: 'endbr32', macro: /^__CET__$/, off: '-fcf-protection=none' },
];
const UP_TO_I686 = /^-march=(i[3-6]86|pentium(pro)?)$/;
const WANTS_SSE = /^-m(sse|ssse|avx|fpmath=sse|arch=)/;

/** Flags for code that runs in the guest. Later flags win, so ours go last. */
export function guestFlags(session: SessionOptions, original: readonly string[]): AdjustedFlags {
  const { compiler, kind } = session.tools.guest;
  const lenient = lenientFlags(compiler, original);
  const adjustments = [...lenient.adjustments];
  const macros = [...compiler.macros.keys()];

  const isBeyondI686 = (arg: string): boolean => WANTS_SSE.test(arg) && !UP_TO_I686.test(arg);
  const hasOldTarget = original.some((arg) => UP_TO_I686.test(arg));
  const defaultsToSse =
    macros.includes('__SSE__') && !hasOldTarget && !original.includes('-mno-sse');
  if (defaultsToSse || original.some(isBeyondI686)) adjustments.push(['sse']);

  // The debugger reads DWARF, and only from the file itself.
  const isOtherDebugFormat = (arg: string): boolean =>
    /^-g(stabs|split-dwarf|z|toggle|[01]$)|^-Wa,--?gstabs\+?$/.test(arg);
  const args = lenient.args.filter((arg) => !isBeyondI686(arg) && !isOtherDebugFormat(arg));
  args.push(...(hasOldTarget ? [] : ['-march=i686']), '-mno-sse', '-mno-mmx', '-fcommon');

  for (const { name, macro, off, alreadyOff } of HARDENING) {
    if (!macros.some((defined) => macro.test(defined))) continue;
    if (!original.some((arg) => arg === off || alreadyOff?.test(arg))) {
      adjustments.push(['hardening', name]);
    }
    args.push(off);
  }

  // Unwinding rules then go in .debug_frame, which xv6's linker scripts keep, unlike .eh_frame.
  args.push('-g', '-fno-asynchronous-unwind-tables', `-fdebug-prefix-map=${session.copy}=.`);
  if (session.optimizeForDebugging) args.push('-Og');
  if (kind === 'portable' && !args.includes('-nostdinc')) {
    args.push('-isystem', join(packageRoot(), 'resources/include'));
  }
  // None of these defaults bears on assembly.
  return { args, adjustments: original.some((arg) => arg.endsWith('.c')) ? adjustments : [] };
}
