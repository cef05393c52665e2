import * as vscode from 'vscode';
import type { Finding } from '../../analyses/findings';
import type { FindingList, LaunchArguments } from '../../debug-adapter/protocol';
import type { GuestSession } from '../guest-session';

/** The findings of one run, or of one hunt. */
export interface FindingSource extends FindingList {
  /** Unique among all that the board has had. */
  readonly id: number;
  readonly title: string;
  readonly tree: string;
  /** Digests of the files that its kernel was built from, by path. */
  readonly inputs?: Readonly<Record<string, string>>;
  /** For a run. It may have ended. */
  readonly session?: GuestSession;
  /** For a hunt: by a finding's key, the attributes that repeat its run. */
  readonly launches?: ReadonlyMap<string, LaunchArguments>;
}

/** The findings that the editor shows. Those of a run stay after it ends, to be mended. */
export class FindingsBoard implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<readonly Finding[]>();
  /** Gives the findings that are new. */
  readonly onDidChange = this.changed.event;
  private all: FindingSource[] = [];
  private lastId = 0;

  /** A run that repeats a hunt's finding does not list it again. */
  get sources(): FindingSource[] {
    const hunted = new Set(this.all.flatMap(({ launches }) => [...(launches?.keys() ?? [])]));
    const isRepeat = ({ session }: FindingSource, { key }: Finding): boolean =>
      session?.debugSession.configuration.hunted !== undefined && hunted.has(key);
    return this.all
      .map((source) => ({
        ...source,
        findings: source.findings.filter((finding) => !isRepeat(source, finding)),
      }))
      .filter(({ findings, notices }) => findings.length + notices.length > 0);
  }

  get findings(): Finding[] {
    return this.sources.flatMap(({ findings }) => findings);
  }

  /** Takes the place of the session's earlier list, and of all that its kernel has outdated. */
  showRun(session: GuestSession, list: FindingList, live: readonly GuestSession[]): void {
    const { tree, booted } = session;
    const inputs = booted?.inputs;
    const isOutdated = (other: FindingSource): boolean =>
      other.tree === tree &&
      (other.session
        ? !live.includes(other.session)
        : JSON.stringify(other.inputs) !== JSON.stringify(inputs));
    const { id = ++this.lastId } = this.all.find((other) => other.session === session) ?? {};
    this.put({ ...list, id, title: 'This run', tree, inputs, session }, isOutdated);
  }

  /** Gives a function that shows a new hunt's findings so far, in place of the last hunt's. */
  beginHunt(
    about: Pick<FindingSource, 'title' | 'tree' | 'inputs'>,
  ): (list: FindingList, launches: FindingSource['launches']) => void {
    const id = ++this.lastId;
    return (list, launches) =>
      this.put({ ...about, ...list, id, launches }, ({ session }) => !session);
  }

  clear(): void {
    this.all = [];
    this.changed.fire([]);
  }

  dispose(): void {
    this.changed.dispose();
  }

  private put(source: FindingSource, replaces: (other: FindingSource) => boolean): void {
    const shownOf = (): readonly Finding[] =>
      this.sources.find(({ id }) => id === source.id)?.findings ?? [];
    const known = new Set(shownOf().map(({ key }) => key));
    const others = this.all.filter((other) => other.id !== source.id && !replaces(other));
    this.all = [...others, source].sort((a, b) => a.id - b.id);
    this.changed.fire(shownOf().filter(({ key }) => !known.has(key)));
  }
}
