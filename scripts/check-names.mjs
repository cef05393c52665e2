// Two rules that no linter has: x86 stays in its folders, and no two exported types share a name.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './common.mjs';

/** Among the words of a line, once camelCase and snake_case have been taken apart. */
const X86_REGISTER = /\b(e[abcd]x|e[sd]i|e[sbi]p|eflags|cr[0-4])\b/i;
/** These names are so short that they count only as assembly, a string, or a word in capitals. */
const X86_SEGMENT = /%[c-gs]s\b|'[cdegs]s'|\b[CDGS]S\b/;
const EXPORTED_TYPE = /^export (?:abstract |const )?(?:class|interface|enum|type) (\w+)\b/;

function registerIn(line) {
  const words = line.replace(/(?<=[a-z\d])(?=[A-Z])|_/g, ' ');
  return (X86_REGISTER.exec(words) ?? X86_SEGMENT.exec(line))?.[0];
}

const files = ['emulator', 'src'].flatMap((folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => `${folder}/${name.replaceAll('\\', '/')}`)
    .sort(),
);

const problems = [];
const declared = new Map();
for (const file of files) {
  const lines = readFileSync(join(root, file), 'utf8').split('\n');
  lines.forEach((line, index) => {
    const place = `${file}:${index + 1}`;
    const register = file.includes('/x86/') ? undefined : registerIn(line);
    if (register)
      problems.push(`${place}: "${register}" is an x86 register, outside an x86 folder.`);

    const type = EXPORTED_TYPE.exec(line)?.[1];
    if (type === undefined) return;
    if (declared.has(type))
      problems.push(`${place}: ${declared.get(type)} has a type ${type} too.`);
    else declared.set(type, place);
  });
}

for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
