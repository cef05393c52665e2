/** Text from a guest or a folder's name must stay text, wherever it is put. */

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** Without what a terminal would obey, or XML forbids. Line ends and tabs stay. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\p{Cs}\ufffe\uffff]/gu, '\ufffd');
}

/** For HTML and XML, between tags or in a quoted attribute. */
export function escapeMarkup(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/** A spreadsheet computes a cell that begins like a formula, even a quoted one, unless after `'`. */
export function csvCell(text: string): string {
  const inert = printable(text).replace(/^(?=\s*[=+\-@]|\t)/, "'");
  return /[",;\n\t]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The first `textColumns` are aligned left, and the others, being numbers, right. */
export function textTable(rows: readonly (readonly string[])[], textColumns: number): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => `${printable(row.map(pad).join('  ').trimEnd())}\n`).join('');
}

export function count(number: number, noun: string, plural = `${noun}s`): string {
  return `${number} ${number === 1 ? noun : plural}`;
}

export function firstLine(text: string): string {
  return text.split('\n', 1)[0];
}
