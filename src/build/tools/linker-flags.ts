/** A call of ld, with the several spellings of each option brought to one. */
export interface LinkerCall {
  readonly output: string;
  /** From -Ttext or its like. */
  readonly textAddress?: number;
  readonly hasScript: boolean;
  readonly strips: boolean;
  readonly objects: readonly string[];
  /** All but the emulation, the output, the text address and stripping. */
  readonly args: readonly string[];
}

const STRIPS = /^(-s|-S|--strip-(all|debug))$/;

const REFUSAL =
  /(?:unable to disambiguate|unrecogni[sz]ed option|unknown argument):? '?(-[^\s']+)/g;

/** The flags that a linker's messages say it does not know. Most were meant for the compiler. */
export function refusedAmong(args: readonly string[], messages: string): string[] {
  const named = [...messages.matchAll(REFUSAL)].map((match) => match[1]);
  // ld takes -m32 for its own -m, and -fno-pic for its own -f.
  const emulation = /(?:unrecognised emulation mode|unknown emulation): (\S+)/.exec(messages)?.[1];
  const isFilter = /-[fF] may not be used without -shared/.test(messages);
  return args.filter(
    (arg) =>
      named.includes(arg) || arg === `-m${emulation}` || (isFilter && /^-f.*-|^-fpi/i.test(arg)),
  );
}

export function parseLinkerCall(given: readonly string[]): LinkerCall {
  // Leaving out a -Wl, that ld refuses would lose what it passes on.
  const original = given.flatMap((arg) => (arg.startsWith('-Wl,') ? arg.split(',').slice(1) : arg));
  const args: string[] = [];
  let output = 'a.out';
  let textAddress: number | undefined;
  for (let index = 0; index < original.length; index++) {
    const arg = original[index];
    const next = original[index + 1] ?? '';
    if (/^-m(elf.*)?$/.test(arg)) {
      // `-m $(shell ld -V | grep elf_i386)` can give no word, or several.
      while (/^elf_/.test(original[index + 1] ?? '')) index++;
    } else if (arg === '-Ttext' || (arg === '--section-start' && next.startsWith('.text='))) {
      textAddress = parseInt(original[++index].replace('.text=', ''), 16);
    } else if (/^(-Ttext|--section-start=\.text)=/.test(arg)) {
      textAddress = parseInt(arg.replace(/.*=/, ''), 16);
    } else if (arg === '-o' || arg === '--output') {
      output = original[++index];
    } else if (arg.startsWith('--output=')) {
      output = arg.slice('--output='.length);
    } else if (arg !== '--fatal-warnings' && !STRIPS.test(arg)) {
      args.push(arg);
    }
  }
  return {
    output,
    textAddress,
    hasScript: args.some((arg) => /^(-T(?!text|data|bss)|--script)/.test(arg)),
    strips: original.some((arg) => STRIPS.test(arg)),
    objects: args.filter((arg) => arg.endsWith('.o')),
    args,
  };
}

/**
 * What GNU ld does for -Ttext: code first, at that address, and the rest right behind it. Left to
 * itself, lld puts read-only data first and far away.
 */
export function gnuLayoutScript(textAddress: number): string {
  return `SECTIONS {
  . = ${textAddress};
  .text : { *(.text .text.*) }
  PROVIDE(etext = .);
  .rodata : { *(.rodata .rodata.*) }
  .data : { *(.data .data.*) }
  PROVIDE(edata = .);
  .bss : { *(.bss .bss.* COMMON) }
  PROVIDE(end = .);
  /DISCARD/ : { *(.eh_frame) }
}
`;
}

/** ld's arguments, from those of a compiler that was asked to link. */
export function linkerFlagsOf(compilerFlags: readonly string[]): string[] {
  const flags: string[] = [];
  for (let index = 0; index < compilerFlags.length; index++) {
    const flag = compilerFlags[index];
    if (flag.startsWith('-Wl,')) flags.push(...flag.split(',').slice(1));
    else if (flag === '-Xlinker') flags.push(compilerFlags[++index]);
    else if (/^-(T|Ttext|e|L|z)$/.test(flag)) flags.push(flag, compilerFlags[++index]);
    else if (/^-([TL].|[Nnr]$|l(?!gcc$))/.test(flag)) flags.push(flag);
  }
  return flags;
}
