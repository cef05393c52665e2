/** One slip in a header makes errors in every file after it. Only the slip should be a Problem. */

import type { Sources } from './tree/sources';
import type { Diagnostic } from './types';

/** gcc reads all that follows a prototype with no `;` as its parameters, and says so last. */
const UNENDED_PROTOTYPE = /^old-style parameter declarations in prototyped function/;
const COMMENT_OR_DIRECTIVE = /\/\*[^]*?\*\/|\/\/.*|^[ \t]*#(?:.*\\\n)*.*/gm;

/** The line of the last `}`, if it closes a type and the header ends there with no `;`. */
function unendedTypeIn(header: string): number | undefined {
  const code = header.replace(COMMENT_OR_DIRECTIVE, (text) => text.replace(/.+/g, '')).trimEnd();
  if (!code.endsWith('}')) return undefined;
  let start = code.length;
  let depth = 0;
  do {
    const character = code[--start];
    depth += character === '}' ? 1 : character === '{' ? -1 : 0;
  } while (depth > 0 && start > 0);
  const isType = /\b(struct|union|enum)\s*\w*\s*$/.test(code.slice(0, start));
  return isType ? code.split('\n').length : undefined;
}

function hiddenCause(
  errors: readonly Diagnostic[],
  read: readonly string[],
  sources: Sources,
): Diagnostic | undefined {
  const prototype = errors.find(({ message }) => UNENDED_PROTOTYPE.test(message));
  if (prototype) return { ...prototype, message: "expected ';' after this declaration" };
  if (!/^expected .*';'|^two or more data types/.test(errors[0].message)) return undefined;
  const { file: blamed } = errors[0];
  // The compiler blames the first word of the next file.
  for (const file of read.filter((path) => path.endsWith('.h') && path !== blamed)) {
    const line = unendedTypeIn(sources.get(file)?.contents.toString() ?? '');
    if (line) return { file, line, severity: 'error', message: "expected ';' after this '}'" };
  }
  return undefined;
}

/**
 * What one compilation said, without what only follows from its first error. `read` lists the files
 * that it read. The build log has the rest.
 */
export function withoutKnockOns(
  diagnostics: readonly Diagnostic[],
  read: readonly string[],
  sources: Sources,
): readonly Diagnostic[] {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  if (errors.length === 0) return diagnostics;
  const start = diagnostics.indexOf(errors[0]);
  const cause = hiddenCause(errors, read, sources);
  if (cause) return [cause];
  const { file } = errors[0];
  if (!file?.endsWith('.h')) return diagnostics;
  const end = diagnostics.findIndex(
    (other, index) => index > start && other.severity !== 'note' && other.file !== file,
  );
  return end < 0 ? diagnostics : diagnostics.slice(0, end);
}
