/** Looks for known figures in a program's output, whatever its wording and layout. */

import { TOLERANCE } from './statistics';

export interface Figure {
  /** As in "the ready time of pid 4". */
  readonly name: string;
  /** In ticks. */
  readonly value: number;
}

/** What xv6 prints when it kills a process, or the shell finds no program. */
export const COMPLAINT = /\btrap \d+ err\b|^(sh: )?exec .* failed/;
/** Times may be printed in ticks or in milliseconds. */
const UNITS_PER_TICK = [1, 10];

export function numbersIn(lines: readonly string[]): number[] {
  const text = lines.filter((line) => !COMPLAINT.test(line)).join('\n');
  return (text.match(/\d+(\.\d+)?/g) ?? []).map(Number);
}

/** A small figure would be found in almost any output. */
export const isTelling = ({ value }: Pick<Figure, 'value'>): boolean => value > 3 * TOLERANCE;

/** Takes from `numbers` one for each figure, the nearest. Gives the figures that found none. */
function take(figures: readonly Figure[], numbers: number[]): Figure[] {
  const pairs = figures
    .flatMap((figure) =>
      numbers.map((number, index) => ({ figure, index, gap: Math.abs(number - figure.value) })),
    )
    .filter(({ gap }) => gap <= TOLERANCE)
    .sort((a, b) => a.gap - b.gap);
  const missing = new Set(figures);
  for (const { figure, index } of pairs) {
    if (!Number.isNaN(numbers[index]) && missing.delete(figure)) numbers[index] = NaN;
  }
  return [...missing];
}

/** For each group, its figures that are not in the output. No printed number counts twice. */
export function missingFigures(
  groups: readonly (readonly Figure[])[],
  lines: readonly string[],
): Figure[][] {
  const attempts = UNITS_PER_TICK.map((units) => {
    const numbers = numbersIn(lines).map((number) => number / units);
    return groups.map((figures) => take(figures, numbers));
  });
  return attempts.sort((a, b) => a.flat().length - b.flat().length)[0];
}
