import { readFileSync } from 'node:fs';

const sources = new Map<string, string[]>();

/** The function whose heading is the last one above a line, going by the source alone. */
export function functionAround(path: string, line: number): string | undefined {
  const lines = sources.get(path) ?? readFileSync(path, 'utf8').split('\n');
  sources.set(path, lines);
  const heading = lines.slice(0, line).findLast((text) => /^\w.*\(.*(\) \{|,$)/.test(text));
  return heading && /(\w+)\(/.exec(heading.replace(/__attribute__\(\(\w+\)\)/, ''))?.[1];
}
