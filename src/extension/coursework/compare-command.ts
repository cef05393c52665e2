import { dirname, join } from 'node:path';
import * as vscode from 'vscode';
import { MAX_CPUS } from '../../../emulator';
import type { BuildOptions } from '../../build';
import {
  comparePolicies,
  type Comparison,
  comparisonAsHtml,
  comparisonAsJson,
  count,
  DEFAULT_COMMAND,
  type FromPage,
} from '../../coursework';
import { UserError } from '../../user-error';
import { notify, reportError } from '../commands';
import { lacksPolicies, settingsFor } from '../settings';
import type { Trees } from '../trees';
import type { UserActivity } from '../user-activity';
import { createPage } from './pages';
import { withProgress } from '../progress';

const TITLE = 'Compare Schedulers';
const FORMATS = { html: comparisonAsHtml, json: comparisonAsJson };

async function save(comparison: Comparison, format: keyof typeof FORMATS): Promise<void> {
  // In the tree, it would end up in the submission.
  const defaultUri = vscode.Uri.file(join(dirname(comparison.tree), `schedulers.${format}`));
  const uri = await vscode.window.showSaveDialog({ defaultUri, title: 'Export the Comparison' });
  if (!uri) return;
  await vscode.workspace.fs.writeFile(uri, Buffer.from(FORMATS[format](comparison)));
  notify('Information', `Wrote ${uri.fsPath}.`);
}

/** The usual number comes first, so that Enter takes it. */
async function askForCpus(usual: number): Promise<number | undefined> {
  const all = Array.from({ length: MAX_CPUS }, (_, index) => index + 1);
  const items = [...new Set([usual, ...all])].map((cpus) => ({
    cpus,
    label: count(cpus, 'CPU'),
    description: cpus === 1 ? 'where the policies differ most' : undefined,
  }));
  const placeHolder = 'On how many CPUs?';
  return (await vscode.window.showQuickPick(items, { title: TITLE, placeHolder }))?.cpus;
}

/** Asks for a command and the CPUs, runs it under each policy, and opens the page. */
export class CompareCommand {
  private lastCommand = DEFAULT_COMMAND;
  private lastCpus?: number;

  constructor(
    private readonly trees: Trees,
    private readonly activity: UserActivity,
  ) {}

  async run(options: BuildOptions): Promise<void> {
    if (this.trees.factsOf(options.tree).policies.length === 0) {
      throw new UserError(lacksPolicies(options.tree, options.schedVariable));
    }
    const command = await vscode.window.showInputBox({
      title: TITLE,
      prompt: 'The xv6 command to run under each policy.',
      value: this.lastCommand,
    });
    if (!command?.trim()) return;
    this.lastCommand = command;
    const cpus = await askForCpus(this.lastCpus ?? settingsFor(options.tree).cpus ?? 1);
    if (cpus === undefined) return;
    this.lastCpus = cpus;
    const userTurnedTo = this.activity.watch();
    const comparison = await withProgress('Comparing schedulers', (control) =>
      comparePolicies({ ...options, commands: [command], cpus }, control),
    );
    const html = comparisonAsHtml(comparison, true);
    const { One, Beside } = vscode.ViewColumn;
    const place = userTurnedTo() ? { viewColumn: Beside, preserveFocus: true } : One;
    const page = createPage('xv6.comparison', `Schedulers: ${command}`, place, html);
    page.webview.onDidReceiveMessage((message: FromPage) => {
      if (message.type === 'export') save(comparison, message.format).catch(reportError);
    });
  }
}
