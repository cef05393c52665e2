/**
 * The screen holds one byte in a cell, so a PC shows the UTF-8 for é as ├⌐. A line that is UTF-8
 * from end to end is read as that. Boxes drawn in code page 437 never are: ┌─ is no character.
 */

import { isUtf8 } from 'node:buffer';
import { glyphOf, textOf } from './cells';

export const isContinuation = (cell: number): boolean => (cell & 0xc0) === 0x80;

/** A character for each cell, or '' where it goes on from the cell before. Undefined unless UTF-8. */
export function utf8Characters(cells: Uint16Array): string[] | undefined {
  if (!cells.some((cell) => cell & 0x80)) return undefined;
  const bytes = Buffer.from(cells);
  if (!isUtf8(bytes)) return undefined;
  const characters = Array.from(bytes, (byte, start) => {
    if (byte < 0x80) return glyphOf(byte);
    if (isContinuation(byte)) return '';
    let end = start + 1;
    while (isContinuation(bytes[end])) end++;
    return bytes.toString('utf8', start, end);
  });
  // A terminal would obey these.
  return /[\x80-\x9f]/.test(characters.join('')) ? undefined : characters;
}

export function lineText(cells: Uint16Array): string {
  return utf8Characters(cells)?.join('') ?? textOf(cells);
}
