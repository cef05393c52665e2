/** Compilers leave macros out of DWARF unless asked, so they are read from the sources. */

import { readdirSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { readSource } from './source-text';

export interface Macro {
  /** Absent unless it is like a function. */
  readonly parameters?: readonly string[];
  /** Absent if it depends on the build: it is under an `#if`, or has several definitions. */
  readonly body?: string;
}

type Definition = readonly [name: string, macro: Macro];
type Inclusion = 'in' | 'out' | 'unknown';

const OPPOSITE = { in: 'out', out: 'in', unknown: 'unknown' } as const;
const STRING_OR_COMMENT = /("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|\/\/.*|\/\*[^]*?(?:\*\/|$)/g;

function directivesOf(source: string): { name: string; rest: string }[] {
  const code = source.replace(/\\\r?\n/g, '').replace(STRING_OR_COMMENT, '$1');
  return [...code.matchAll(/^[ \t]*#[ \t]*(\w+)(.*)/gm)].map(([, name, rest]) => ({
    name,
    rest: rest.trim(),
  }));
}

export function definitionsIn(source: string): Definition[] {
  const definitions: Definition[] = [];
  const open: Inclusion[] = [];
  directivesOf(source).forEach(({ name, rest }, index, all) => {
    if (name.startsWith('if')) {
      const next = all.at(index + 1);
      const isGuard = name === 'ifndef' && next?.name === 'define' && next.rest === rest;
      const known = isGuard || rest === '__ASSEMBLER__';
      open.push(known ? (name === 'ifndef' ? 'in' : 'out') : 'unknown');
    } else if (name.startsWith('el')) {
      const before = open.pop() ?? 'unknown';
      open.push(name === 'else' ? OPPOSITE[before] : 'unknown');
    } else if (name === 'endif') {
      open.pop();
    } else if (name === 'define' && !open.includes('out')) {
      const [, macro, list, body] = /^(\w*)(\([^)]*\))?(.*)/.exec(rest) ?? [];
      const parameters = list ? (list.match(/\w+/g) ?? []) : undefined;
      definitions.push([
        macro,
        { parameters, body: open.includes('unknown') ? undefined : body.trim() },
      ]);
    }
  });
  return definitions;
}

function headersIn(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap((name) => (name.endsWith('.h') ? join(folder, name) : []));
  } catch {
    return [];
  }
}

export function macrosIn(files: readonly string[]): Map<string, Macro> {
  const macros = new Map<string, Macro>();
  for (const [name, macro] of files.flatMap((file) => definitionsIn(readSource(file)))) {
    const agrees = !macros.has(name) || macros.get(name)?.body === macro.body;
    macros.set(name, agrees ? macro : { parameters: macro.parameters });
  }
  return macros;
}

/** DWARF does not name a header that has only macros, so all in these files' folders count. */
export function headersBeside(files: readonly string[]): string[] {
  return [...new Set(files.filter(isAbsolute).map(dirname))].flatMap(headersIn);
}
