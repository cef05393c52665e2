import { basename, dirname, sep } from 'node:path';
import * as vscode from 'vscode';
import { describeTree, findTrees, type TreeFacts } from '../build';
import type { LaunchArguments } from '../debug-adapter/protocol';
import { notify, setContext } from './commands';
import { configurationsFor } from './launch-file';
import { settingsFor } from './settings';

const CHOSEN_TREE = 'chosenTree';
const POLICIES = 'policies';

/** Building runs a folder's Makefile, so everything that builds asks this first. */
export function requireTrust(): boolean {
  if (!vscode.workspace.isTrusted) {
    notify(
      'Warning',
      'Building xv6 runs the Makefile in this folder, so you must trust it first.',
      {
        'Manage Workspace Trust': 'workbench.trust.manage',
      },
    );
  }
  return vscode.workspace.isTrusted;
}

/** The xv6 trees in the workspace, which of them the user means, and the policy picked for each. */
export class Trees implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly subscriptions: vscode.Disposable[];
  private found: readonly string[] = [];

  constructor(private readonly memory: vscode.Memento) {
    const makefiles = vscode.workspace.createFileSystemWatcher(
      '**/{Makefile,makefile,GNUmakefile}',
    );
    const search = (): void => this.search();
    this.subscriptions = [
      this.changed,
      makefiles,
      makefiles.onDidCreate(search),
      makefiles.onDidChange(search),
      makefiles.onDidDelete(search),
      vscode.workspace.onDidChangeWorkspaceFolders(search),
      vscode.window.onDidChangeActiveTextEditor(() => this.found.length > 1 && this.changed.fire()),
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (['xv6', 'launch'].some((name) => event.affectsConfiguration(name))) this.changed.fire();
      }),
    ];
    this.search();
  }

  get all(): readonly string[] {
    return this.found;
  }

  /** The tree that needs no asking: the only one, that of the open file, or the last one chosen. */
  get current(): string | undefined {
    if (this.found.length === 1) return this.found[0];
    const file = vscode.window.activeTextEditor?.document.uri.fsPath;
    return (
      this.found.find((tree) => file?.startsWith(tree + sep)) ??
      this.found.find((tree) => tree === this.memory.get(CHOSEN_TREE))
    );
  }

  /** The tree to build. Undefined once the user has been told why there is none, or has declined. */
  async choose(): Promise<string | undefined> {
    this.search();
    if (this.found.length > 0 && !requireTrust()) return undefined;
    return this.current ?? this.ask();
  }

  async ask(): Promise<string | undefined> {
    if (this.found.length === 0) {
      notify('Information', 'No xv6 folder is open. Open one, or start from the bundled system.', {
        'xv6: New Project': 'xv6.newProject',
        'Open Folder…': 'vscode.openFolder',
      });
      return undefined;
    }
    const items = this.found.map((tree) => ({
      tree,
      label: basename(tree),
      description: dirname(tree),
    }));
    const item = await vscode.window.showQuickPick(items, { placeHolder: 'Which xv6 tree?' });
    if (item) await this.remember(CHOSEN_TREE, item.tree);
    return item?.tree;
  }

  factsOf(tree: string): TreeFacts {
    return describeTree(tree, settingsFor(tree).schedVariable);
  }

  /** The policy last picked for a tree, as long as the tree still has it. */
  pickedPolicy(tree: string): string | undefined {
    const policy = this.policies[tree];
    return policy !== undefined && this.factsOf(tree).policies.includes(policy)
      ? policy
      : undefined;
  }

  /**
   * The policies that F5 may ask for: several if the configurations in launch.json differ, since
   * VS Code does not say which of them is selected. Undefined leaves it to the Makefile.
   */
  askedPolicies(tree: string): (string | undefined)[] {
    const listed: LaunchArguments[] = configurationsFor(tree);
    const asked = (listed.length > 0 ? listed : [{}]).map((given) => {
      const { makeVariables, schedVariable = '' } = { ...settingsFor(tree), ...given };
      return given.schedFlag || this.pickedPolicy(tree) || makeVariables?.[schedVariable];
    });
    return [...new Set(asked)];
  }

  /** For our own commands, which name no configuration. They agree with F5 where that is known. */
  askedPolicy(tree: string): string | undefined {
    const asked = this.askedPolicies(tree);
    const isListed = configurationsFor(tree).length > 0 && asked.length === 1;
    return isListed ? asked[0] : this.pickedPolicy(tree);
  }

  pickPolicy(tree: string, policy: string): Promise<void> {
    return this.remember(POLICIES, { ...this.policies, [tree]: policy });
  }

  dispose(): void {
    vscode.Disposable.from(...this.subscriptions).dispose();
  }

  private get policies(): Record<string, string | undefined> {
    return this.memory.get(POLICIES, {});
  }

  private async remember(key: string, value: unknown): Promise<void> {
    await this.memory.update(key, value);
    this.changed.fire();
  }

  private search(): void {
    const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
    this.found = [...new Set(folders.flatMap((folder) => findTrees(folder)))];
    setContext('xv6.hasTree', this.found.length > 0);
    setContext('xv6.hasSeveralTrees', this.found.length > 1);
    this.changed.fire();
  }
}
