import * as vscode from 'vscode';
import type { ProcessRow } from '../../debug-adapter/schedule-protocol';
import type { Sessions } from '../sessions';
import type { KeyboardKeeper } from '../keyboard-keeper';
import { keepPolling } from './polling';

const REST_MS = 400;
const ICONS: Readonly<Partial<Record<string, string>>> = {
  RUNNING: 'play',
  RUNNABLE: 'watch',
  SLEEPING: 'debug-pause',
  ZOMBIE: 'circle-slash',
};

function stateOf({ state, cpu, waitsOn }: ProcessRow): string {
  if (cpu !== undefined) return `running on CPU ${cpu}`;
  if (waitsOn !== undefined) return `sleeping on ${waitsOn}`;
  return state === 'RUNNABLE' ? 'ready' : state.toLowerCase();
}

const timesOf = (row: ProcessRow): string =>
  (['ready', 'run', 'sleep'] as const)
    .map((time) => `${time} ${Math.floor(row[time])}`)
    .join(' · ');

/** A side bar is narrow, so a process has a second line for its figures. */
class ProcessItem extends vscode.TreeItem {
  readonly figures: vscode.TreeItem;

  constructor(row: ProcessRow) {
    const { pid, name, priority, threadId } = row;
    super(`${pid} ${name}`, vscode.TreeItemCollapsibleState.Expanded);
    const rank = priority === undefined ? [] : [`priority ${priority}`];
    const lines = [`${name} (pid ${pid})`, stateOf(row), ...rank, `${timesOf(row)} ticks`];
    this.id = String(pid);
    this.description = stateOf(row);
    this.tooltip = lines.join('\n');
    this.iconPath = new vscode.ThemeIcon(ICONS[row.state] ?? 'circle-outline');
    this.command = { command: 'xv6.showThread', title: 'Show Thread', arguments: [threadId] };
    const { tooltip, command } = this;
    const description = [priority === undefined ? [] : `prio ${priority}`, timesOf(row)].flat();
    this.figures = {
      id: `${pid} figures`,
      label: '',
      description: description.join(' · '),
      tooltip,
      command,
    };
  }
}

/** The process table, in the debug side bar. It asks the adapter only while it can be seen. */
export class ProcessesView implements vscode.TreeDataProvider<vscode.TreeItem>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView('xv6.processes', {
    treeDataProvider: this,
    showCollapseAll: true,
  });
  private rows: readonly ProcessRow[] = [];
  private polling?: vscode.Disposable;

  constructor(
    private readonly sessions: Sessions,
    private readonly keeper: KeyboardKeeper,
  ) {
    this.view.onDidChangeVisibility(({ visible }) => {
      this.polling?.dispose();
      if (visible) this.polling = keepPolling(REST_MS, () => this.refresh());
    });
  }

  getChildren(parent?: vscode.TreeItem): vscode.TreeItem[] {
    if (parent instanceof ProcessItem) return [parent.figures];
    return parent ? [] : this.rows.map((row) => new ProcessItem(row));
  }

  getTreeItem(item: vscode.TreeItem): vscode.TreeItem {
    return item;
  }

  async showThread(threadId: number): Promise<void> {
    const session = this.sessions.current;
    if (!session) return;
    await this.keeper.keepDuring('xv6.processes', this.sessions.onWillStop, () =>
      session.ask('xv6/showThread', { threadId }),
    );
  }

  dispose(): void {
    this.polling?.dispose();
    vscode.Disposable.from(this.view, this.changed).dispose();
  }

  private async refresh(): Promise<void> {
    const session = this.sessions.current;
    let rows: readonly ProcessRow[] = [];
    let [message, description] = ['No process yet.', ''];
    try {
      if (session?.booted) {
        const { processes, now } = await session.ask('xv6/processes', {});
        [rows, description] = [processes, `tick ${Math.floor(now)}`];
      }
    } catch (error) {
      message = (error as Error).message;
    }
    this.view.message = rows.length === 0 ? message : undefined;
    this.view.description = description;
    if (JSON.stringify(rows) === JSON.stringify(this.rows)) return;
    this.rows = rows;
    this.changed.fire();
  }
}
