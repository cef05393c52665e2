import { SEGMENT_VARIABLES_ADJUSTED } from './target';

/** What plain `make` would trip on, and what is done about it. `what` lists the cases. */
const LINES = {
  'stale-products': () =>
    'make would reuse old .o and .d files, whatever flags or machine they came from; built without them',
  'wide-text': (what) => `make and the compiler cannot read UTF-16 (${what}); used a UTF-8 copy`,
  'byte-order-mark': (what) =>
    `a byte-order mark would be read as part of the first line (${what}); used a copy without it`,
  'line-ends': (what) =>
    `CRLF line ends break scripts and makefiles (${what}); used a copy with LF`,
  'code-page': (what) =>
    `a comment in a legacy code page would swallow the line after it (${what}); ended it in a copy`,
  'run-bit': (what) => `permission to run would be denied (${what}); set the run bit on a copy`,
  'forced-bytes': (what) =>
    `BYTE(0) in .stab makes newer linkers load the kernel's data beyond RAM (${what}); removed it in a copy`,
  'tool-folder': (what) =>
    `a tool is named by an absolute path, which other machines may lack (${what}); used the toolchain found here`,
  readme: (what) => `make would find no README; used ${what} for it`,
  'no-default-policy': (what) =>
    `the Makefile sets no policy unless make's command line does; passed ${what}`,
  toolchain: (what) => `gcc and ld here cannot make i386 ELF files; used ${what}`,
  'tool-name': (what) => `the build asks for ${what}; used the toolchain found here`,
  werror: (what) => `-Werror would stop at warnings (${what}); they stay warnings`,
  'strict-c': (what) =>
    `newer compilers reject what older ones only warned of (${what}); it stays a warning`,
  c23: () => 'this compiler defaults to C23, which rejects older C; compiled as gnu11',
  common: (what) =>
    `the link would fail with "multiple definition" (${what}); compiled with -fcommon`,
  hardening: (what) => `this compiler defaults to ${what}, which xv6 cannot run; turned that off`,
  sse: () =>
    'the compiler could choose SSE, an invalid opcode under xv6; compiled for a plain i686',
  'unknown-flag': (what) => `this compiler rejects ${what}; left that out`,
  'unknown-linker-flag': (what) => `this linker rejects ${what}; left that out`,
  note: (what) => `${what} would land in raw binaries and programs; left it out`,
  'segment-variables': () => SEGMENT_VARIABLES_ADJUSTED,
  'memory-functions': (what) =>
    `the compiler calls ${what}, which the program's library lacks; linked a small one in`,
  'boot-block': (what) => `the boot block would not fit in 510 bytes; compiled it with ${what}`,
  'partition-table': (what) =>
    `the boot block would run into the partition table at byte 446; compiled it with ${what}`,
  stripped: (what) =>
    `debug information would overflow mkfs (${what}); stripped it on the disk, and kept it for the debugger`,
} as const satisfies Record<string, (what: string) => string>;

export type AdjustmentKind = keyof typeof LINES;
/** As it is stored between builds. */
export type Adjustment = readonly [kind: AdjustmentKind, what?: string];

const MOST_CASES = 3;

/** One line for each kind. */
export function describeAdjustments(adjustments: readonly Adjustment[]): string[] {
  return (Object.keys(LINES) as AdjustmentKind[]).flatMap((kind) => {
    const ofKind = adjustments.filter(([other]) => other === kind);
    if (ofKind.length === 0) return [];
    const cases = [...new Set(ofKind.flatMap(([, what]) => what ?? []))].sort();
    const more = cases.length > MOST_CASES ? ` and ${cases.length - MOST_CASES} more` : '';
    return LINES[kind](cases.slice(0, MOST_CASES).join(', ') + more);
  });
}
