import { dirname, join } from 'node:path';
import * as vscode from 'vscode';
import type { BuildOptions } from '../../build';
import {
  comparePolicies,
  type Comparison,
  comparisonAsHtml,
  comparisonAsJson,
  DEFAULT_COMMAND,
  type FromPage,
} from '../../coursework';
import { UserError } from '../../user-error';
import { notify, reportError } from '../commands';
import { lacksPolicies } from '../settings';
import type { Trees } from '../trees';
import { createPage } from './pages';
import { withProgress } from './progress';

const FORMATS = { html: comparisonAsHtml, json: comparisonAsJson };

async function save(comparison: Comparison, format: keyof typeof FORMATS): Promise<void> {
  // In the tree, it would end up in the submission.
  const defaultUri = vscode.Uri.file(join(dirname(comparison.tree), `schedulers.${format}`));
  const uri = await vscode.window.showSaveDialog({ defaultUri, title: 'Export the Comparison' });
  if (!uri) return;
  await vscode.workspace.fs.writeFile(uri, Buffer.from(FORMATS[format](comparison)));
  notify('Information', `Wrote ${uri.fsPath}.`);
}

/** Asks for a command, runs it under each policy, and opens the page. */
export class CompareCommand {
  private lastCommand = DEFAULT_COMMAND;

  constructor(private readonly trees: Trees) {}

  async run(options: BuildOptions): Promise<void> {
    if (this.trees.factsOf(options.tree).policies.length === 0) {
      throw new UserError(lacksPolicies(options.tree, options.schedVariable));
    }
    const command = await vscode.window.showInputBox({
      title: 'Compare Schedulers',
      prompt: 'The xv6 command to run under each policy, on one CPU.',
      value: this.lastCommand,
    });
    if (!command?.trim()) return;
    this.lastCommand = command;
    const comparison = await withProgress('Comparing schedulers', (control) =>
      comparePolicies({ ...options, commands: [command] }, control),
    );
    const html = comparisonAsHtml(comparison, true);
    const page = createPage(
      'xv6.comparison',
      `Schedulers: ${command}`,
      vscode.ViewColumn.One,
      html,
    );
    page.webview.onDidReceiveMessage((message: FromPage) => {
      if (message.type === 'export') save(comparison, message.format).catch(reportError);
    });
  }
}
