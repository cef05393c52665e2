import type { Address } from '../../emulator';
import type { LineRow, LineSequence } from '../formats/dwarf/line-program';
import { findRange, lastAtOrBelow, type Range } from '../formats/numbers';

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

export function sameLine(a: SourceLine | undefined, b: SourceLine | undefined): boolean {
  return a?.line === b?.line && a?.file === b?.file;
}

/** Code between two consecutive addresses of the line table. */
export interface LineSpan extends Range {
  /** All rows for `start`. Optimised code has several where statements left no instructions. */
  readonly rows: readonly LineRow[];
  /** The row that the code is shown as. */
  readonly row: LineRow;
}

export class LineTable {
  readonly spans: readonly LineSpan[];
  private readonly statements = new Map<string, LineRow[]>();

  constructor(sequences: readonly LineSequence[]) {
    this.spans = sequences.flatMap(spansOf).sort((a, b) => a.start - b.start);
    for (const row of this.spans.flatMap((span) => span.rows)) {
      if (!row.isStatement || row.line <= 0) continue;
      const rows = this.statements.get(row.file) ?? [];
      this.statements.set(row.file, rows);
      rows.push(row);
    }
  }

  get files(): string[] {
    return [...this.statements.keys()];
  }

  spanAt(address: Address): LineSpan | undefined {
    return findRange(this.spans, address);
  }

  lineAt(address: Address): SourceLine | undefined {
    const row = this.spanAt(address)?.row;
    return row && row.line > 0 ? row : undefined;
  }

  spansIn({ start, end }: Range): LineSpan[] {
    const indexOf = (address: Address): number =>
      lastAtOrBelow(this.spans, address, (span) => span.start);
    return this.spans.slice(indexOf(start - 1) + 1, indexOf(end - 1) + 1);
  }

  /** In order of address. */
  statementsIn(file: string): readonly LineRow[] {
    return this.statements.get(file) ?? [];
  }
}

function spansOf(sequence: LineSequence): LineSpan[] {
  const spans: LineSpan[] = [];
  let rows: LineRow[] = [];
  sequence.rows.forEach((last, i) => {
    rows.push(last);
    const end = sequence.rows[i + 1]?.address ?? sequence.end;
    if (end === last.address) return;
    const row = rows.findLast(({ isStatement }) => isStatement) ?? last;
    // Code of no line, such as clang's merged tails, is shown as part of the line before it.
    const before = spans.at(-1)?.row;
    const shown = row.line === 0 && before ? { ...before, isStatement: false } : row;
    if (end > last.address) spans.push({ start: last.address, end, rows, row: shown });
    rows = [];
  });
  return spans;
}
