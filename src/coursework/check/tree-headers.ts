import { basename } from 'node:path';
import { readSources, toPlainText } from '../../build';
import { readFacts } from '../../build/tree/facts';
import { QUANTA } from '../assignment';

export const NEW_CALLS = ['history', 'wait2', 'set_prio', 'yield'] as const;
export type NewCall = (typeof NEW_CALLS)[number];

/** The probe's scenes grow with the quantum, so one beyond this is taken for a mistake. */
const LONGEST_QUANTUM = 50;

/** What the probe and the checks need from a tree's headers and makefiles. */
export interface TreeHeaders {
  /** The definition of each `SYS_` macro, by the call's name. */
  readonly calls: Readonly<Record<string, string>>;
  /** As param.h has it. */
  readonly definedQuanta?: string;
  /** What turns are measured against: the tree's own value, if it has a sensible one. */
  readonly quanta: number;
  readonly readsSchedFlag: boolean;
}

export function readTreeHeaders(tree: string, schedVariable?: string): TreeHeaders {
  const sources = readSources(tree);
  const macros = [...sources]
    .filter(([path]) => path.endsWith('.h'))
    .flatMap(([path, { contents }]) => {
      const code = toPlainText(contents).text.replace(/\/\*[^]*?\*\/|\/\/.*/g, ' ');
      const definitions = code.matchAll(/^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+([\w ()+\t]+)$/gm);
      return [...definitions].map(([, name, value]) => {
        return { file: basename(path), name, value: value.trim() };
      });
    });
  const calls = macros
    .filter(({ name }) => name.startsWith('SYS_'))
    .sort((a, b) => +(a.file === 'syscall.h') - +(b.file === 'syscall.h'))
    .map(({ name, value }) => [name.slice('SYS_'.length), value] as const);
  const quantas = macros
    .filter(({ name }) => name === 'QUANTA')
    .map(({ file, value }) => ({ file, value: value.replace(/^\((.*)\)$/, '$1') }));
  const definedQuanta = quantas.find(({ file }) => file === 'param.h')?.value;
  const own = Number(definedQuanta ?? quantas[0]?.value);
  const quanta = Number.isInteger(own) && own > 0 && own <= LONGEST_QUANTUM ? own : QUANTA;
  const readsSchedFlag = readFacts(sources, schedVariable).usesVariable;
  return { calls: Object.fromEntries(calls), definedQuanta, quanta, readsSchedFlag };
}
