import { join } from 'node:path';
import * as vscode from 'vscode';
import {
  createPatch,
  patchAsText,
  type PatchOptions,
  type PatchReport,
  patchVerdict,
  UnknownBase,
  warningsOf,
} from '../../coursework';
import type { Builder } from '../builder';
import { asPlainText, notify } from '../commands';
import { withProgress } from './progress';

/** Undefined if the user gives up on naming a base. */
async function create(options: PatchOptions): Promise<PatchReport | undefined> {
  try {
    return await withProgress('Creating the patch', (control) => createPatch(options, control));
  } catch (error) {
    if (!(error instanceof UnknownBase)) throw error;
    const base = await vscode.window.showInputBox({
      title: 'Create Submission Patch',
      prompt: asPlainText(error.message.replace(' with --base', '')),
      placeHolder: 'A branch, a tag or a commit',
    });
    return base?.trim() ? create({ ...options, base: base.trim() }) : undefined;
  }
}

export async function createSubmissionPatch(tree: string, builder: Builder): Promise<void> {
  const uri = await vscode.window.showSaveDialog({
    title: 'Create Submission Patch',
    defaultUri: vscode.Uri.file(join(tree, 'ID1_ID2.patch')),
  });
  // The dialog has asked before choosing a file that exists.
  const report =
    uri && (await create({ ...builder.optionsFor(tree), out: uri.fsPath, force: true }));
  if (!report) return;
  builder.log.replace(patchAsText(report));
  builder.problems.show(tree, report.diagnostics);
  if (report.failures.length > 0) return builder.reportFailure(tree, patchVerdict(report));
  const leftOut = report.leftOut.length > 0 ? ' Some files were left out.' : '';
  const severity = warningsOf(report).length > 0 || leftOut ? 'Warning' : 'Information';
  notify(severity, patchVerdict(report) + leftOut, { 'Show Details': 'xv6.showBuildLog' });
}
