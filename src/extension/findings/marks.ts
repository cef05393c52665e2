import * as vscode from 'vscode';
import { type Finding, FINDING_TITLES, type FindingPlace } from '../../analyses/findings';
import { readSource } from '../../symbols';
import type { FindingsBoard } from './board';

interface Mark {
  readonly location: vscode.Location;
  readonly finding: Finding;
  readonly place: FindingPlace;
}

/** The line without its indentation. */
function locationOf({ file, line }: FindingPlace): vscode.Location | undefined {
  if (file === undefined || !line) return undefined;
  const text = readSource(file).split(/\r?\n/)[line - 1] ?? '';
  const range = new vscode.Range(line - 1, Math.max(text.search(/\S/), 0), line - 1, text.length);
  return new vscode.Location(vscode.Uri.file(file), range);
}

const deedOf = ({ thread, description }: FindingPlace): string => `${thread} ${description}`;

function diagnosticOf(mark: Mark, all: readonly Mark[]): vscode.Diagnostic {
  const { location, finding, place } = mark;
  const { Error, Warning } = vscode.DiagnosticSeverity;
  const isFirst = place === finding.places[0];
  const diagnostic = new vscode.Diagnostic(
    location.range,
    isFirst ? finding.message : `Here ${deedOf(place)}. ${finding.message}`,
    isFirst && finding.kind !== 'fault' ? Error : Warning,
  );
  diagnostic.source = 'xv6';
  diagnostic.code = finding.kind;
  diagnostic.relatedInformation = all
    .filter((other) => other.finding === finding && other !== mark)
    .map((other) => new vscode.DiagnosticRelatedInformation(other.location, deedOf(other.place)));
  return diagnostic;
}

/** Marks each place in the source: as a problem, and with a few words at the end of its line. */
export class FindingMarks implements vscode.Disposable {
  private readonly problems = vscode.languages.createDiagnosticCollection('xv6 findings');
  private readonly notes = vscode.window.createTextEditorDecorationType({
    after: {
      margin: '0 0 0 2em',
      fontStyle: 'italic',
      color: new vscode.ThemeColor('editorError.foreground'),
    },
  });
  private readonly subscriptions: vscode.Disposable;
  private marks: readonly Mark[] = [];

  constructor(board: FindingsBoard) {
    this.subscriptions = vscode.Disposable.from(
      this.problems,
      this.notes,
      board.onDidChange(() => this.show(board.findings)),
      vscode.window.onDidChangeVisibleTextEditors(() => this.annotate()),
      // The editor moves a problem's underline along with its text, but the notes would go astray.
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        const others = this.marks.filter(
          ({ location }) => location.uri.fsPath !== document.uri.fsPath,
        );
        if (contentChanges.length === 0 || others.length === this.marks.length) return;
        this.marks = others;
        this.annotate();
      }),
    );
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private show(findings: readonly Finding[]): void {
    const distinct = new Map(findings.map((finding) => [finding.key, finding]));
    const marks = [...distinct.values()].flatMap((finding) =>
      finding.places.flatMap((place) => {
        const location = locationOf(place);
        // Both sides of a race can be one line.
        const isFirst =
          place ===
          finding.places.find(({ file, line }) => file === place.file && line === place.line);
        return location && isFirst ? { location, finding, place } : [];
      }),
    );
    this.problems.clear();
    this.problems.set(marks.map((mark) => [mark.location.uri, [diagnosticOf(mark, marks)]]));
    this.marks = marks;
    this.annotate();
  }

  private annotate(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      const byLine = new Map<number, vscode.DecorationOptions>();
      for (const { location, finding, place } of this.marks) {
        const { end } = location.range;
        if (location.uri.fsPath !== editor.document.uri.fsPath || byLine.has(end.line)) continue;
        const contentText = `${FINDING_TITLES[finding.kind]}: ${place.description}`;
        const range = new vscode.Range(end, end);
        byLine.set(end.line, { range, renderOptions: { after: { contentText } } });
      }
      editor.setDecorations(this.notes, [...byLine.values()]);
    }
  }
}
