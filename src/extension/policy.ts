import { basename } from 'node:path';
import * as vscode from 'vscode';
import { UserError } from '../user-error';
import type { Builder } from './builder';
import { notify } from './commands';
import type { Sessions } from './sessions';
import { lacksPolicies } from './settings';
import type { Trees } from './trees';

const MEANINGS: Readonly<Record<string, string>> = {
  DEFAULT: 'Round robin',
  FCFS: 'First come, first served',
  SML: 'Static multi-level queues',
  DML: 'Dynamic multi-level queues',
};

/** Shows the scheduling policy in the status bar, and changes it. */
export class PolicyControl implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem(
    'policy',
    vscode.StatusBarAlignment.Left,
  );
  private readonly subscriptions: vscode.Disposable[];

  constructor(
    private readonly trees: Trees,
    private readonly sessions: Sessions,
    private readonly builder: Builder,
  ) {
    this.item.name = 'xv6 Scheduler';
    this.item.command = 'xv6.rebuildWithScheduler';
    const refresh = (): void => this.refresh();
    this.subscriptions = [
      this.item,
      trees.onDidChange(refresh),
      sessions.onDidChange(refresh),
      // A student adds the policies one by one.
      vscode.workspace.onDidSaveTextDocument(refresh),
    ];
    this.refresh();
  }

  /** `requested` lets a key binding name the policy. */
  async rebuildWithScheduler(requested?: unknown): Promise<void> {
    const session = this.sessions.current;
    const tree = session?.tree ?? (await this.trees.choose());
    if (tree === undefined) return;
    await vscode.workspace.saveAll();
    const { policies } = this.trees.factsOf(tree);
    if (policies.length === 0) return notify('Information', lacksPolicies(tree));
    const policy = typeof requested === 'string' ? requested : await this.ask(tree, policies);
    if (policy === undefined) return;
    if (!policies.includes(policy)) {
      throw new UserError(`${basename(tree)} has no ${policy}. It has ${policies.join(', ')}.`);
    }
    await this.trees.pickPolicy(tree, policy);
    const isStillRunning = session !== undefined && this.sessions.all.includes(session);
    if (isStillRunning) return session.restart(policy);
    if (this.trees.askedPolicies(tree).includes(policy))
      return void (await this.builder.build(tree));
    notify(
      'Warning',
      `F5 will not boot ${policy} while "schedFlag" in launch.json names another policy.`,
      {
        'Open launch.json': 'workbench.action.debug.configure',
      },
    );
  }

  dispose(): void {
    vscode.Disposable.from(...this.subscriptions).dispose();
  }

  private async ask(tree: string, policies: readonly string[]): Promise<string | undefined> {
    const current = this.policiesOf(tree);
    const items = policies.map((label) => ({
      label,
      description: [MEANINGS[label], current.includes(label) && '(current)']
        .filter(Boolean)
        .join(' '),
    }));
    const placeHolder = `Rebuild ${basename(tree)} with which scheduler?`;
    return (await vscode.window.showQuickPick(items, { placeHolder }))?.label;
  }

  /** That of the running kernel, or else those that F5 may boot. */
  private policiesOf(tree: string): string[] {
    const booted = this.sessions.current?.booted;
    if (booted?.tree === tree) return booted.schedFlag ? [booted.schedFlag] : [];
    const { policies, defaultPolicy } = this.trees.factsOf(tree);
    const asked = this.trees.askedPolicies(tree).map((policy) => policy || defaultPolicy);
    const offered = policies.filter((policy) => asked.includes(policy));
    // Of one that the tree lacks, or that a variable stands for, nothing can be said.
    return offered.length === new Set(asked).size ? offered : [];
  }

  private refresh(): void {
    const { item, trees } = this;
    const tree = this.sessions.current?.tree ?? trees.current;
    if (tree === undefined && trees.all.length === 0) return item.hide();
    const name = tree !== undefined && trees.all.length > 1 ? basename(tree) : 'xv6';
    try {
      this.describe(name, tree);
    } catch (error) {
      item.text = `$(warning) ${name}`;
      item.tooltip = (error as Error).message;
    }
    item.show();
  }

  private describe(name: string, tree: string | undefined): void {
    const { item, trees } = this;
    const policy = tree && this.policiesOf(tree).join(' or ');
    item.text = `$(vm) ${name}${policy ? `: ${policy}` : ''}`;
    const hasPolicies = tree === undefined || policy || trees.factsOf(tree).policies.length > 0;
    item.tooltip = hasPolicies ? 'Rebuild xv6 with another scheduler' : lacksPolicies(tree);
  }
}
