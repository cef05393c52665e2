import type { Diagnostic } from './types';

/** Turns a path in a tool's message into one relative to the tree, if it is a file of the user's. */
export type Locate = (path: string) => string | undefined;

type Groups = Partial<Record<'file' | 'line' | 'column' | 'severity' | 'message', string>>;

const PLACE = String.raw`(?<file>[^:\n]+):(?<line>\d+)`;
const LINKER = String.raw`(?:\S*\b(?:ld|ld\.\w+): )`;

/** The first that matches a line wins. A line with no severity is an error. */
const FORMS = [
  // gcc, clang and gas
  String.raw`^${PLACE}(?::(?<column>\d+))?: (?:[Ff]atal )?(?<severity>[Ee]rror|[Ww]arning|note): (?<message>.*)`,
  // make, with a line of the makefile
  String.raw`^${PLACE}: \*\*\* (?<message>.*?)\.?(?: +Stop\.)?$`,
  // GNU ld, with debug information and without
  String.raw`^${LINKER}?(?:[^:]+\.o:)?${PLACE}(?::\(\S+\))?: (?<message>(?:undefined reference|multiple definition|syntax error).*)`,
  String.raw`^${LINKER}?(?<file>[^:]+):(?:[^:]+:)?\(\S+\): (?<message>(?:undefined reference|multiple definition).*)`,
  // lld, on a linker script
  String.raw`^${LINKER}error: ${PLACE}: (?<message>.*)`,
  // Any tool, with no place
  String.raw`^(?!collect2|make)[\w./+-]+: (?:fatal )?(?<severity>error|warning): (?<message>.*)`,
  String.raw`^${LINKER}(?<message>cannot (?:find|open).*)`,
].map((form) => new RegExp(form));

/** lld names the places on lines of their own after the message. */
const LLD_PLACE =
  /^>>> (?:referenced by|defined at) .*?(?:\((?<file>[^():]+):(?<line>\d+)\)|(?<short>\S+):(?<shortLine>\d+))$/;

function toDiagnostic(groups: Groups, locate: Locate): Diagnostic {
  const file = groups.file === undefined ? undefined : locate(groups.file);
  const severity = (groups.severity?.toLowerCase() ?? 'error') as Diagnostic['severity'];
  const message = groups.message ?? '';
  if (file === undefined) {
    const place = [groups.file, groups.line].filter(Boolean).join(':');
    return { severity, message: place ? `${place}: ${message}` : message };
  }
  const [line, column] = [groups.line, groups.column].map((n) => (n ? Number(n) : undefined));
  return { file, line, column, severity, message };
}

export function parseDiagnostics(output: string, locate: Locate): Diagnostic[] {
  const diagnostics: Diagnostic[] = [];
  let previous: Groups | undefined;
  for (const text of output.split('\n')) {
    const place = LLD_PLACE.exec(text)?.groups;
    if (place && previous) {
      if (diagnostics.at(-1)?.message === previous.message && !diagnostics.at(-1)?.file) {
        diagnostics.pop();
      }
      const [file, line] = [place.file ?? place.short, place.line ?? place.shortLine];
      diagnostics.push(toDiagnostic({ ...previous, file, line }, locate));
      continue;
    }
    const groups = FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
    if (groups === undefined) continue;
    previous = groups;
    diagnostics.push(toDiagnostic(groups, locate));
  }
  return diagnostics;
}

/** A warning in a header comes once for each file that includes it. */
export function withoutRepeats(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const keyOf = (d: Diagnostic): string => [d.file, d.line, d.column, d.message].join('\0');
  return [...new Map(diagnostics.map((d) => [keyOf(d), d])).values()];
}

export function formatDiagnostic({ file, line, column, message }: Diagnostic): string {
  const place = [file, line, column].filter((part) => part !== undefined).join(':');
  return place ? `${place}: ${message}` : message;
}
