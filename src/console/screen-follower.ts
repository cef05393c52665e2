import type { Machine, Screen } from '../../emulator';
import { COLUMNS, hasText, rowOf, ROWS } from './cells';
import { Recent } from './recent';
import type { Row } from './rows';
import { classifyChange, matches } from './screen-change';

/** Far more than can scroll by between two updates of the terminal. */
const ROWS_KEPT = 20_000;
/** Nanoseconds after which a guest that has not touched the cursor is taken to be done. */
const CHANGE_TIME = 5_000_000;
const SPACE = 0x20;
const LINE_FEED = 0x0a;

/** As much of a machine as its screen's console needs. */
export interface ScreenMachine {
  readonly now: number;
  readonly textScreen: Screen;
  readonly hooks: Pick<Machine['hooks'], 'onRound' | 'onSerialOutput'>;
}

export function hasTextScreen(machine: Machine): machine is Machine & ScreenMachine {
  return machine.textScreen !== undefined;
}

interface State {
  /** Where the cursor was when the guest had last written both of its halves. */
  cursor: number;
  halfWritten?: 'high' | 'low';
  /** The screen as it was before a change that may be a scroll, while that is under way. */
  change?: { readonly before: Uint16Array; readonly began: number };
  /** Bit n: row n ends in a space that was printed, so its line goes on. */
  spaceWraps: number;
  lastSerialByte?: number;
  /** The value of `top` after the latest clear. */
  clearedAt?: number;
}

/**
 * Turns the screen into an endless list of rows, by keeping those that scroll off or are cleared.
 * Rows are numbered from power-on.
 */
export class ScreenFollower {
  private readonly lost = new Recent<Row>(ROWS_KEPT);
  private state: State = { cursor: 0, spaceWraps: 0 };

  /** `onSettled` is called whenever the guest has finished a change. */
  constructor(
    private readonly machine: ScreenMachine,
    private readonly onSettled: () => void,
  ) {
    machine.textScreen.onFirstCellWrite(() => this.beginChange());
    machine.textScreen.onCursorWrite((half) => this.cursorWritten(half));
    machine.hooks.onSerialOutput((byte) => (this.state.lastSerialByte = byte));
    machine.hooks.onRound(() => {
      const { change, halfWritten, cursor } = this.state;
      if (change && machine.now - change.began > CHANGE_TIME) this.settle();
      else if (!change && !halfWritten && cursor !== this.hardwareCursor) this.settle();
    });
  }

  /** The number of the screen's first row. */
  get top(): number {
    return this.lost.length;
  }

  get cursorRow(): number {
    return this.top + Math.floor(this.state.cursor / COLUMNS);
  }

  get cursorColumn(): number {
    return this.state.cursor % COLUMNS;
  }

  get clearedAt(): number | undefined {
    return this.state.clearedAt;
  }

  /** The screen, never in the middle of a scroll. */
  get cells(): Uint16Array {
    return this.state.change?.before ?? this.machine.textScreen.cells;
  }

  /** Rows `start` to `end`, where `end` is on the screen or just beyond. Do not keep them. */
  rows(start: number, end: number): Row[] {
    const rows = this.lost.from(start);
    for (let row = Math.max(start - this.top, 0); row < end - this.top; row++) {
      rows.push(this.screenRow(rowOf(this.cells, row), row));
    }
    return rows;
  }

  checkpoint(): () => void {
    const state = { ...this.state };
    const top = this.top;
    return () => {
      this.state = { ...state };
      this.lost.length = top;
    };
  }

  private get hardwareCursor(): number {
    return Math.min(this.machine.textScreen.cursor, COLUMNS * ROWS - 1);
  }

  private screenRow(cells: Uint16Array, row: number): Row {
    const wrapped = hasText(cells[COLUMNS - 1]) || ((this.state.spaceWraps >> row) & 1) === 1;
    return { cells, wrapped };
  }

  private beginChange(): void {
    const { cells } = this.machine.textScreen;
    const { change } = this.state;
    // A copy that goes byte by byte writes the cell twice.
    if (change && matches(change.before, cells, 1, cells.length)) return;
    if (change) this.settle();
    this.state.change = { before: cells.slice(), began: this.machine.now };
  }

  private cursorWritten(half: 'high' | 'low'): void {
    const earlier = this.state.halfWritten;
    this.state.halfWritten = earlier === undefined || earlier === half ? half : undefined;
    if (earlier !== undefined) this.settle();
  }

  private settle(): void {
    const { cursorRow, cursorColumn, state } = this;
    state.cursor = this.hardwareCursor;
    if (state.change) this.keepLostRows(state.change.before);
    state.change = undefined;
    if (this.cursorRow === cursorRow + 1 && cursorRow >= this.top) {
      // On the screen, a space in the last column looks like a new line after 79 characters.
      // xv6 copies its output to the serial port, where they differ.
      const bit = 1 << (cursorRow - this.top);
      if (cursorColumn === COLUMNS - 1 && state.lastSerialByte === SPACE) state.spaceWraps |= bit;
      if (state.lastSerialByte === LINE_FEED) state.spaceWraps &= ~bit;
    }
    this.onSettled();
  }

  private keepLostRows(before: Uint16Array): void {
    const { state } = this;
    const cursorRow = Math.floor(state.cursor / COLUMNS);
    const change = classifyChange(before, this.machine.textScreen.cells, cursorRow);
    if (change.kind === 'edit') return;
    for (let row = 0; row < change.rowsLost; row++) {
      this.lost.push(this.screenRow(rowOf(before, row).slice(), row));
    }
    state.spaceWraps >>= change.kind === 'clear' ? ROWS : change.rowsLost;
    if (change.kind === 'clear') state.clearedAt = this.top;
  }
}
