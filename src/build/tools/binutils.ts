/** Stand-ins for what makefiles ask of objcopy, objdump, strip and nm. */

import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { UserError } from '../../user-error';
import {
  ElfImage,
  type ElfSymbol,
  isI386Program,
  type Section,
  SectionFlag,
  SectionType,
  SpecialSection,
} from '../../formats/elf/elf-image';
import { isDebugging, isLoaded, rawBinary, withoutSections } from '../../formats/elf/rewrite';
import { success, type ToolResult } from '../toolchain/run-tool';
import type { ToolCall } from './tool-call';

function unsupported(what: string): UserError {
  return new UserError(
    `the portable toolchain cannot do this (${what}). Install a cross compiler with its binutils.`,
  );
}

function parse<const Options extends ParseArgsConfig['options']>(
  { args }: ToolCall,
  options: Options,
): ReturnType<typeof parseArgs<{ options: Options; allowPositionals: true }>> {
  try {
    return parseArgs({ args: [...args], options, allowPositionals: true });
  } catch (error) {
    throw unsupported(/'(.*?)'/.exec((error as Error).message)?.[1] ?? args.join(' '));
  }
}

const flag = (short: string) => ({ type: 'boolean', short }) as const;
const hex = (value: number): string => value.toString(16).padStart(8, '0');
const load = ({ cwd }: ToolCall, path: string): ElfImage =>
  new ElfImage(readFileSync(resolve(cwd, path)));

function matches(patterns: readonly string[], { name }: Section): boolean {
  return patterns.some((p) => (p.endsWith('*') ? name.startsWith(p.slice(0, -1)) : name === p));
}

export function objcopy(call: ToolCall): ToolResult {
  const { values, positionals } = parse(call, {
    'strip-all': flag('S'),
    'strip-debug': flag('g'),
    'strip-unneeded': { type: 'boolean' },
    'only-keep-debug': { type: 'boolean' },
    'add-gnu-debuglink': { type: 'string' },
    'output-target': { type: 'string', short: 'O' },
    'only-section': { type: 'string', short: 'j', multiple: true },
    'remove-section': { type: 'string', short: 'R', multiple: true },
  });
  const [input, output = input] = positionals;
  const elf = load(call, input);
  const only = values['only-section'];
  const isRemoved = (section: Section): boolean =>
    matches(values['remove-section'] ?? [], section) ||
    (only !== undefined && !matches(only, section));

  let result = elf.bytes;
  if (values['output-target'] === 'binary') {
    result = rawBinary(elf, (section) => !isRemoved(section));
  } else if (elf.sections.some((section) => isLoaded(section) && isRemoved(section))) {
    throw unsupported('removing a loaded section from an ELF file');
  } else if (isI386Program(elf.bytes)) {
    const stripsAll = values['strip-all'] || values['strip-unneeded'];
    result = withoutSections(
      elf,
      (section) =>
        stripsAll || isRemoved(section) || (!!values['strip-debug'] && isDebugging(section)),
    );
  }
  writeFileSync(resolve(call.cwd, output), result);
  return success();
}

export function strip(call: ToolCall): ToolResult {
  const { values, positionals } = parse(call, {
    'strip-all': flag('s'),
    'strip-debug': flag('g'),
    S: { type: 'boolean' },
    'strip-unneeded': { type: 'boolean' },
    output: { type: 'string', short: 'o' },
  });
  const how = values['strip-debug'] || values.S ? '-g' : '-S';
  for (const path of positionals) objcopy({ ...call, args: [how, path, values.output ?? path] });
  return success();
}

function sectionNameOf(elf: ElfImage, { section }: ElfSymbol): string {
  if (section === SpecialSection.undefined) return '*UND*';
  if (section === SpecialSection.common) return '*COM*';
  return section === SpecialSection.absolute ? '*ABS*' : elf.sections[section].name;
}

function symbolTable(elf: ElfImage): string {
  const lines = elf.symbols.map((symbol) => {
    const binding = ['l ', 'g ', ' w'][symbol.info >> 4] ?? '  ';
    const type = ['  ', ' O', ' F', 'd ', 'df'][symbol.info & 15] ?? '  ';
    const section = sectionNameOf(elf, symbol);
    return `${hex(symbol.value)} ${binding}   ${type} ${section}\t${hex(symbol.size)} ${symbol.name}\n`;
  });
  return `SYMBOL TABLE:\n${lines.join('')}\n\n`;
}

export function objdump(call: ToolCall): ToolResult {
  const { values, positionals } = parse(call, {
    info: flag('i'),
    syms: flag('t'),
    disassemble: flag('d'),
    'disassemble-all': flag('D'),
    'disassembler-options': { type: 'string', short: 'M' },
    'line-numbers': flag('l'),
  });
  if (values.info) return success('elf32-i386\n');
  const texts = positionals.map((path) => {
    const body = values.syms ? symbolTable(load(call, path)) : '';
    return `\n${path}:     file format elf32-i386\n\n${body}`;
  });
  return success(texts.join(''));
}

function letterOf(elf: ElfImage, symbol: ElfSymbol): string {
  const special = { '*UND*': 'U', '*COM*': 'C', '*ABS*': 'A' }[sectionNameOf(elf, symbol)];
  if (special !== undefined) return special;
  const { flags, type } = elf.sections[symbol.section];
  if (flags & SectionFlag.execute) return 'T';
  if (type === SectionType.nobits) return 'B';
  return flags & SectionFlag.write ? 'D' : 'R';
}

export function nm(call: ToolCall): ToolResult {
  const { values, positionals } = parse(call, { 'numeric-sort': flag('n') });
  const elf = load(call, positionals[0]);
  const lines = elf.symbols
    .filter(({ name, info }) => name !== '' && (info & 15) < 3)
    .sort((a, b) => (values['numeric-sort'] && a.value - b.value) || (a.name < b.name ? -1 : 1))
    .map((symbol) => {
      const letter = letterOf(elf, symbol);
      const value = letter === 'U' ? ' '.repeat(8) : hex(symbol.value);
      return `${value} ${symbol.info >> 4 ? letter : letter.toLowerCase()} ${symbol.name}\n`;
    });
  return success(lines.join(''));
}
