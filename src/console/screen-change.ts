import { COLUMNS, hasText, usedRows } from './cells';

/** Below these, the guest may have written again since it scrolled. */
const STEADY_ROWS = 20;
const LONGEST_SCROLL = 12;

export type ScreenChange =
  { readonly kind: 'edit' } | { readonly kind: 'scroll' | 'clear'; readonly rowsLost: number };

/** Whether cells `start` to `end` of `after` are what `before` held `shift` cells further on. */
export function matches(
  before: Uint16Array,
  after: Uint16Array,
  start: number,
  end: number,
  shift = 0,
): boolean {
  for (let index = start; index < end; index++) {
    if (after[index] !== before[index + shift]) return false;
  }
  return true;
}

/**
 * The hardware knows nothing of scrolling: the guest copies memory. This tells what it meant, from
 * the screen before it wrote to the top left cell and the screen now.
 */
export function classifyChange(
  before: Uint16Array,
  after: Uint16Array,
  cursorRow: number,
): ScreenChange {
  // A screen of empty lines scrolls too, and only the cursor tells that from a clear.
  if (cursorRow < STEADY_ROWS && after.findLastIndex(hasText) < 1) {
    if (matches(before, after, 1, after.length)) return { kind: 'edit' };
    return { kind: 'clear', rowsLost: usedRows(before) };
  }
  for (let rows = 1; rows <= LONGEST_SCROLL; rows++) {
    const compared = (STEADY_ROWS - rows) * COLUMNS;
    if (matches(before, after, 0, compared, rows * COLUMNS))
      return { kind: 'scroll', rowsLost: rows };
  }
  return { kind: 'edit' };
}
