import { isUtf8 } from 'node:buffer';

export type TextDefect = 'wide' | 'mark' | 'line-ends' | 'code-page';

export interface PlainText {
  /** One character for each byte, so that text in any code page passes through unchanged. */
  readonly text: string;
  readonly defects: readonly TextDefect[];
}

/** UTF-16 and UTF-32 show by their byte-order mark, or by the zero bytes of an ASCII start. */
function decodeWide(bytes: Buffer): string | undefined {
  if (bytes.length < 4 || bytes.length % 2 !== 0) return undefined;
  const start = bytes.toString('latin1', 0, 4);
  const littleWords = /^(\xff\xfe|[^\0]\0)\0\0$/.test(start);
  if (bytes.length % 4 === 0 && (littleWords || /^\0\0(\xfe\xff|\0[^\0])$/.test(start))) {
    return Array.from({ length: bytes.length / 4 }, (_, index) => {
      const code = littleWords ? bytes.readUInt32LE(4 * index) : bytes.readUInt32BE(4 * index);
      return String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
    }).join('');
  }
  if (/^(\xff\xfe|[^\0]\0)/.test(start)) return bytes.toString('utf16le');
  if (/^(\xfe\xff|\0[^\0])/.test(start)) return Buffer.from(bytes).swap16().toString('utf16le');
  return undefined;
}

/** A source or makefile as Unix tools expect it. Every line keeps its number. */
export function toPlainText(bytes: Buffer): PlainText {
  const defects: TextDefect[] = [];
  const wide = decodeWide(bytes);
  if (wide !== undefined) defects.push('wide');
  let text = (wide === undefined ? bytes : Buffer.from(wide)).toString('latin1');
  const mend = (defect: TextDefect, pattern: RegExp, replacement: string): void => {
    const mended = text.replace(pattern, replacement);
    if (mended !== text) defects.push(defect);
    text = mended;
  };
  mend('mark', /^(\xef\xbb\xbf)+/, '');
  // Old DOS editors also end the file with Ctrl-Z.
  // eslint-disable-next-line no-control-regex
  mend('line-ends', /\x1a$/, '');
  mend('line-ends', /\r\n?/g, '\n');
  if (wide === undefined && !isUtf8(bytes)) {
    // In Shift JIS, GBK and Big5 a letter's second byte can be a backslash. At the end of a comment
    // it would swallow the next line.
    mend('code-page', /^((?:.*\/\/|[ \t]*#(?![ \t]*define)).*[\x81-\xfe])\\$/gm, '$1?');
  }
  return { text, defects };
}
