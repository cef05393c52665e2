import { relative } from 'node:path';
import type { Diagnostic } from '../../build';
import { count, printable } from '../text';
import { describeBase, suggestBase } from './base';
import type { PatchedFile } from './difference';
import type { PatchReport } from './submission-patch';

const MOST_LEFT_OUT_NAMED = 10;

export function warningsOf({ diagnostics }: PatchReport): Diagnostic[] {
  return diagnostics.filter(({ severity }) => severity === 'warning');
}

export function patchContents({ files, base }: PatchReport): string {
  return `${count(files.length, 'file')} changed since ${describeBase(base)}`;
}

/** One or two sentences on what came of applying and building it. */
export function patchVerdict(report: PatchReport): string {
  if (report.failures.length > 0) {
    return `The patch applies, but do not hand it in yet. ${report.failures[0]}`;
  }
  const warnings = warningsOf(report).length;
  const outcome = warnings ? `with ${count(warnings, 'warning')}` : 'with no warnings';
  const { name, commit } = report.base;
  const checkout = /^\S+$/.test(name) ? name : commit.shortHash;
  return `The patch applies to a clean ${checkout}, and all four policies build ${outcome}.`;
}

function describeFile({ path, change, added, removed }: PatchedFile): string {
  if (change === 'edited') return `${path} (+${added} -${removed})`;
  return `${path} (${change}, ${count(added + removed, 'line')})`;
}

export function patchAsText(report: PatchReport): string {
  const { tree, out, base, files, leftOut, failures, adjustments } = report;
  const warnings = warningsOf(report).map(({ file, line, message }) => {
    const place = [file && relative(tree, file), line].filter(Boolean).join(':');
    return `${place && `${place}: `}warning: ${message}`;
  });
  const unnamed = leftOut.length - MOST_LEFT_OUT_NAMED;
  // This goes last, where a long report cannot scroll it away.
  const doubt = base.doubt
    ? ['', 'WARNING: check the base before you hand this in.', base.doubt, suggestBase(base.likely)]
    : [];
  const lines = [
    `Wrote ${out}, with ${patchContents(report)}:`,
    ...files.map((file) => `  ${describeFile(file)}`),
    ...leftOut.slice(0, MOST_LEFT_OUT_NAMED).map((file) => `Left out: ${file}`),
    ...(unnamed > 0 ? [`Left out: ${unnamed} more`] : []),
    ...warnings,
    ...adjustments.map((line) => `Plain make may fail where this build was adjusted: ${line}.`),
    patchVerdict(report),
    ...failures.slice(1),
    ...doubt,
  ];
  return printable(`${lines.join('\n')}\n`);
}
