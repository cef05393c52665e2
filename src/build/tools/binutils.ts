/** Stand-ins for what makefiles ask of objcopy, objdump, strip and nm. */

import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { UserError } from '../../user-error';
import type { Elf, ElfSymbol, Section } from '../../formats/elf/elf';
import { isDebugging, rawBinary, withoutSections } from '../../formats/elf/rewrite';
import { namesCodeOrData } from '../../formats/elf/symbols';
import { parseGuestElf } from '../target';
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
const load = ({ cwd }: ToolCall, path: string): Elf =>
  parseGuestElf(readFileSync(resolve(cwd, path)));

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
  } else if (elf.sections.some((section) => section.loaded && isRemoved(section))) {
    throw unsupported('removing a loaded section from an ELF file');
  } else if (elf.isProgram) {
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

/** How objdump and nm show where a symbol is, when that is in no section. */
const PLACE_NAMES = { undefined: '*UND*', common: '*COM*', absolute: '*ABS*' };
const PLACE_LETTERS = { undefined: 'U', common: 'C', absolute: 'A' };
const KIND_FLAGS = {
  label: '  ',
  object: ' O',
  function: ' F',
  section: 'd ',
  file: 'df',
  other: '  ',
};

function symbolTable(elf: Elf): string {
  const lines = elf.allSymbols.map(
    ({ name, address, size, kind, global, weak, place, section }) => {
      const binding = weak ? ' w' : global ? 'g ' : 'l ';
      const where = place === 'section' ? (section?.name ?? '') : PLACE_NAMES[place];
      return `${hex(address)} ${binding}   ${KIND_FLAGS[kind]} ${where}\t${hex(size)} ${name}\n`;
    },
  );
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

function letterOf({ place, section }: ElfSymbol): string {
  if (place !== 'section') return PLACE_LETTERS[place];
  if (section?.executable) return 'T';
  if (section?.zeroFilled) return 'B';
  return section?.writable ? 'D' : 'R';
}

export function nm(call: ToolCall): ToolResult {
  const { values, positionals } = parse(call, { 'numeric-sort': flag('n') });
  const elf = load(call, positionals[0]);
  const lines = elf.allSymbols
    .filter(namesCodeOrData)
    .sort((a, b) => (values['numeric-sort'] && a.address - b.address) || (a.name < b.name ? -1 : 1))
    .map((symbol) => {
      const letter = letterOf(symbol);
      const value = letter === 'U' ? ' '.repeat(8) : hex(symbol.address);
      return `${value} ${symbol.global ? letter : letter.toLowerCase()} ${symbol.name}\n`;
    });
  return success(lines.join(''));
}
