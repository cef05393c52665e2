import * as vscode from 'vscode';
import type { Finding } from '../../analyses/findings';
import { count } from '../../coursework';
import { asPlainText, setContext } from '../commands';
import type { FindingsBoard } from './board';
import { type FindingsItem, rootItems } from './items';

/**
 * Beside the stack and the variables, the debug side bar leaves the list only a few rows. But only
 * since VS Code 1.106 can an extension put a view in the secondary side bar.
 */
const [major, minor] = vscode.version.split('.').map(Number);
const LACKS_SECONDARY_SIDE_BAR = major === 1 && minor < 106;

export const FINDINGS_VIEW = LACKS_SECONDARY_SIDE_BAR ? 'xv6.findingsInDebug' : 'xv6.findings';
/** A button for `notify`. */
export const SHOW_FINDINGS = { 'Show Findings': `${FINDINGS_VIEW}.focus` };

/** The list in a side bar, and its count in the status bar. */
export class FindingsView implements vscode.TreeDataProvider<FindingsItem>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView(FINDINGS_VIEW, { treeDataProvider: this });
  private readonly status = vscode.window.createStatusBarItem(
    'findings',
    vscode.StatusBarAlignment.Left,
  );
  private readonly subscriptions: vscode.Disposable;
  private roots: FindingsItem[] = [];
  /** A row has no room for a sentence, so this one's stands above the list. */
  private toldKey?: string;

  constructor(private readonly board: FindingsBoard) {
    setContext('xv6.lacksSecondarySideBar', LACKS_SECONDARY_SIDE_BAR);
    this.status.name = 'xv6 Findings';
    this.status.tooltip = 'Show what xv6 Workbench has found';
    this.status.command = `${FINDINGS_VIEW}.focus`;
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      this.view,
      this.status,
      board.onDidChange((fresh) => this.refresh(fresh)),
      this.view.onDidChangeSelection(({ selection }) => this.tell(selection.at(0)?.finding)),
    );
  }

  getChildren(parent?: FindingsItem): FindingsItem[] {
    return parent?.children ?? this.roots;
  }

  getParent(item: FindingsItem): FindingsItem | undefined {
    return item.parent;
  }

  getTreeItem(item: FindingsItem): vscode.TreeItem {
    return item;
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private refresh(fresh: readonly Finding[]): void {
    const { sources, findings } = this.board;
    this.roots = rootItems(sources);
    this.view.description = sources.length === 1 && !sources[0].session ? sources[0].title : '';
    this.status.text = `$(bug) ${count(findings.length, 'finding')}`;
    if (findings.length > 0) this.status.show();
    else this.status.hide();
    setContext('xv6.hasFindings', sources.length > 0);
    this.changed.fire();

    // Tests kill processes on purpose, and a crash is best read about in its cause.
    const news = fresh.find(({ kind }) => kind !== 'fault');
    const kept = findings.find(({ key }) => key === this.toldKey);
    const isCauseTold = news?.crashReport !== undefined && kept && kept.kind !== 'fault';
    this.tell(isCauseTold ? kept : (news ?? kept ?? findings.at(0)));
    if (news) this.reveal(news);
  }

  private tell(finding: Finding | undefined): void {
    if (!finding && this.board.findings.length > 0) return;
    this.toldKey = finding?.key;
    this.view.message = finding && asPlainText(finding.message);
  }

  /** The keyboard stays where it is. */
  private reveal({ key }: Finding): void {
    const item = [...this.roots, ...this.roots.flatMap(({ children }) => children)].find(
      ({ finding }) => finding?.key === key,
    );
    // It fails if the list has changed again meanwhile.
    if (item)
      this.view.reveal(item, { select: false, focus: false }).then(undefined, () => undefined);
  }
}
