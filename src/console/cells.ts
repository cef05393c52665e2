/**
 * A cell of the text screen: bits 0–7 are a code page 437 character, bits 8–11 its colour, and
 * bits 12–15 the background's. On its way to a terminal, bits 16–31 may hold a UTF-16 character
 * that stands in for the first.
 */

export const COLUMNS = 80;
export const ROWS = 25;
/** Grey on black, which a terminal shows in the colours of its own theme. */
export const PLAIN = 0x07;
export const BLANK = (PLAIN << 8) | 0x20;

const ASCII = String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 0x20 + index));

/**
 * xv6 stores a tab or a carriage return like any other character. A PC shows those as ○ and ♪,
 * which no program means, so here they stay white space.
 */
const GLYPHS =
  ' ☺☻♥♦♣♠•◘\t◙♂♀ ♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼' +
  ASCII +
  '⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»' +
  '░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀' +
  'αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ ';

export function glyphOf(cell: number): string {
  return cell > 0xffff ? String.fromCharCode(cell >>> 16) : GLYPHS[cell & 0xff];
}

export function coloursOf(cell: number): number {
  return (cell >> 8) & 0xff;
}

export function hasText(cell: number): boolean {
  return glyphOf(cell) !== ' ';
}

/** It shows neither a character nor a background. */
export function isBlank(cell: number): boolean {
  return cell >> 12 === 0 && !hasText(cell);
}

export function textOf(cells: Uint16Array): string {
  let text = '';
  for (const cell of cells) text += glyphOf(cell);
  return text;
}

export function rowOf(cells: Uint16Array, row: number): Uint16Array {
  return cells.subarray(row * COLUMNS, (row + 1) * COLUMNS);
}

/** The number of rows down to the last one with a cell that is `used`. */
export function usedRows(cells: Uint16Array, used: (cell: number) => boolean = hasText): number {
  return Math.ceil((cells.findLastIndex(used) + 1) / COLUMNS);
}

/** The PC counts blue, green, red from bit 0, and a terminal red, green, blue. */
const TERMINAL_COLOUR = [0, 4, 2, 6, 1, 5, 3, 7];

function colourCode(colour: number, base: number): number {
  return base + TERMINAL_COLOUR[colour & 7] + (colour & 8 ? 60 : 0);
}

/** The escape sequence that selects the colours in a cell's high byte. */
export function selectColours(colours: number): string {
  const codes = [0];
  // On a background of the guest's choice, the theme's text colour might be unreadable.
  if (colours !== PLAIN) codes.push(colourCode(colours & 15, 30));
  if (colours >> 4 !== 0) codes.push(colourCode(colours >> 4, 40));
  return `\x1b[${codes.join(';')}m`;
}
