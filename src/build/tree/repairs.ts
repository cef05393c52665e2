import { basename, posix } from 'node:path';
import type { Adjustment } from '../adjustments';
import { type TextDefect, toPlainText } from './plain-text';
import {
  isCode,
  isCompiled,
  isLinkerScript,
  isMakefile,
  isScript,
  type SourceFile,
  type Sources,
} from './sources';

/** All makefiles as one text, without comments and with continued lines joined. */
export function makefileText(sources: Sources): string {
  return [...sources]
    .filter(([path]) => isMakefile(path))
    .map(([, { contents }]) => toPlainText(contents).text.replace(/\\\n/g, ' ').replace(/#.*/g, ''))
    .join('\n');
}

/** True for what an earlier make left behind. A binary that has no source here is an input. */
function isProduct(path: string, { contents }: SourceFile, stems: ReadonlySet<string>): boolean {
  const { name, ext, base } = posix.parse(path);
  const start = contents.toString('latin1', 0, 200);
  if (ext === '.d') return contents.length === 0 || /^[^\n]*\.[od]\b[^\n]*:/.test(start);
  if (ext === '.asm') return contents.length === 0 || start.includes('file format');
  if (ext === '.sym') return stems.has(name) || /^kernel/.test(name);
  if (base === 'vectors.S') return stems.has('vectors.pl');
  const isBinary = start.includes('\0') || contents.length === 0;
  if (!isBinary || !['', '.o', '.out', '.elf', '.exe'].includes(ext)) return false;
  return stems.has(name.replace(/^_/, '')) || /^(kernel|bootblock|vectors)/.test(name);
}

export function withoutProducts(sources: Sources): Map<string, SourceFile> {
  const stems = new Set(
    [...sources.keys()]
      .filter((path) => isCompiled(path) || path.endsWith('.pl'))
      .map((path) => basename(path).replace(/\.[cSs]$/, '')),
  );
  return new Map([...sources].filter(([path, file]) => !isProduct(path, file, stems)));
}

/** Newer linkers forget the load address at a section that holds only such a byte. */
function withoutForcedBytes(script: string): string {
  return script.replace(/(\.stab(?:str)?\s*:[^{}]*\{[^}]*?)\bBYTE\s*\(\s*0\s*\)\s*;?/g, '$1');
}

/**
 * Drops the folder from each tool's name. It may be one on someone else's machine, and the PATH
 * will do.
 */
function withoutToolFolders(makefile: string): string {
  const assignment =
    /^([ \t]*(?:TOOLPREFIX|CC|AS|LD|OBJCOPY|OBJDUMP)[ \t]*[:?]?=[ \t]*)[/~]\S*\//gm;
  return makefile.replace(assignment, '$1');
}

const DEFECT_ADJUSTMENTS = {
  wide: 'wide-text',
  mark: 'byte-order-mark',
  'line-ends': 'line-ends',
  'code-page': 'code-page',
} as const satisfies Record<TextDefect, string>;

function repair(path: string, file: SourceFile, rules: string, found: Adjustment[]): SourceFile {
  const script = isScript(path, file);
  if (!script && !isCode(path) && !isMakefile(path) && !isLinkerScript(path)) return file;
  const plain = toPlainText(file.contents);
  const isUsed = !script || rules.includes(basename(path));
  for (const defect of plain.defects) {
    // Compilers accept a byte-order mark and CRLF line ends.
    const isHarmless = isCode(path) && (defect === 'mark' || defect === 'line-ends');
    if (isUsed && !isHarmless) found.push([DEFECT_ADJUSTMENTS[defect], path]);
  }
  if (script && !file.executable && path.includes('.') && rules.includes(`./${path}`))
    found.push(['run-bit', path]);

  let { text } = plain;
  if (isLinkerScript(path)) text = withoutForcedBytes(text);
  if (isMakefile(path)) text = withoutToolFolders(text);
  if (text !== plain.text) found.push([isMakefile(path) ? 'tool-folder' : 'forced-bytes', path]);
  return { ...file, contents: Buffer.from(text, 'latin1'), executable: file.executable || script };
}

/** What make gets to see: repaired copies, and nothing left from an earlier build. */
export function repairSources(original: Sources): { sources: Sources; adjustments: Adjustment[] } {
  const adjustments: Adjustment[] = [];
  const rules = makefileText(original);
  const sources = withoutProducts(original);
  if ([...original.keys()].some((path) => /\.[od]$/.test(path) && !sources.has(path))) {
    adjustments.push(['stale-products']);
  }
  for (const [path, file] of sources) sources.set(path, repair(path, file, rules, adjustments));

  if (!sources.has('README') && /\bREADME(?![.\w])/.test(rules)) {
    const renamed = [...sources].find(([path]) => /^readme(\.(md|txt|rst|markdown))?$/i.test(path));
    if (renamed !== undefined) {
      // Where the host ignores case, the two names are one file.
      if (renamed[0].toUpperCase() === 'README') sources.delete(renamed[0]);
      sources.set('README', renamed[1]);
      adjustments.push(['readme', renamed[0]]);
    }
  }
  return { sources, adjustments };
}
