import * as vscode from 'vscode';
import type { ProcessRow } from '../../debug-adapter/schedule-protocol';
import type { Sessions } from '../sessions';
import { ask, keepPolling } from './polling';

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

function itemOf(row: ProcessRow): vscode.TreeItem {
  const { pid, name, priority, threadId } = row;
  const times = (['ready', 'run', 'sleep'] as const).map(
    (time) => `${time} ${row[time].toFixed(1)}`,
  );
  const facts = [stateOf(row), ...(priority === undefined ? [] : [`priority ${priority}`])];
  const item = new vscode.TreeItem(`${pid} ${name}`);
  item.id = String(pid);
  item.description = [...facts, times.join(', ')].join(' · ');
  item.tooltip = [`${name} (pid ${pid})`, ...facts, `${times.join(', ')} ticks`].join('\n');
  item.iconPath = new vscode.ThemeIcon(ICONS[row.state] ?? 'circle-outline');
  item.command = { command: 'xv6.showThread', title: 'Show Thread', arguments: [threadId] };
  return item;
}

/** The process table, in the debug side bar. It asks the adapter only while it can be seen. */
export class ProcessesView implements vscode.TreeDataProvider<ProcessRow>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView('xv6.processes', { treeDataProvider: this });
  private rows: readonly ProcessRow[] = [];
  private polling?: vscode.Disposable;

  constructor(private readonly sessions: Sessions) {
    this.view.onDidChangeVisibility(({ visible }) => {
      this.polling?.dispose();
      if (visible) this.polling = keepPolling(REST_MS, () => this.refresh());
    });
  }

  getChildren(parent?: ProcessRow): ProcessRow[] {
    return parent ? [] : [...this.rows];
  }

  getTreeItem = itemOf;

  async showThread(threadId: number): Promise<void> {
    const session = this.sessions.current;
    if (session) await ask(session, 'xv6/showThread', { threadId });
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
        const { processes, now } = await ask(session, 'xv6/processes', {});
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
