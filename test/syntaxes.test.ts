import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as oniguruma from 'vscode-oniguruma';
import { INITIAL, parseRawGrammar, Registry } from 'vscode-textmate';
import { packageRoot } from '../src/build';

interface Manifest {
  contributes: { grammars: { scopeName: string; path: string }[] };
}

const read = (path: string): string => readFileSync(join(packageRoot(), path), 'utf8');

const registry = new Registry({
  onigLib: oniguruma
    .loadWASM(readFileSync(require.resolve('vscode-oniguruma/release/onig.wasm')))
    .then(() => oniguruma),
  loadGrammar: (scope) => {
    const { grammars } = (JSON.parse(read('package.json')) as Manifest).contributes;
    const path = grammars.find(({ scopeName }) => scopeName === scope)?.path;
    return Promise.resolve(path ? parseRawGrammar(read(path), path) : null);
  },
});

/** Writes each highlighted token as ‹kind text›, where the kind is the last word of its scope. */
async function highlight(scope: string, text: string): Promise<string> {
  const grammar = await registry.loadGrammar(scope);
  assert.ok(grammar);
  let state = INITIAL;
  const lines = text.split('\n').map((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    const pieces = tokens.map(({ startIndex, endIndex, scopes }) => {
      const kind = scopes.slice(1).at(-1)?.split('.').at(-1);
      const piece = line.slice(startIndex, endIndex);
      return kind === undefined || kind === 'operator' ? piece : `‹${kind} ${piece}›`;
    });
    return pieces.join('');
  });
  return lines.join('\n');
}

const EXPECTED: Record<string, string[]> = {
  'source.x86-gas': [
    '‹directive #include› ‹include "mmu.h"›',
    '‹directive #ifdef› ‹preprocessor FCFS›',
    '  ‹line # if the disk is ready›',
    '‹directive .globl› ‹other swtch›',
    '‹label swtch›: ‹mnemonic movl› ‹numeric 4›(‹register %esp›), ‹register %eax› ‹line // old›',
    '‹label 1›: ‹mnemonic rep stosl›; ‹mnemonic jmp› ‹label 1b›',
    '  ‹mnemonic movl› ‹register %gs›:‹other current›, ‹register %cr3›',
    '  ‹mnemonic ljmp› ‹numeric $0x8›, $‹preprocessor V2P›(‹other start32›)',
    '  ‹mnemonic call› *‹other table›(,‹register %eax›,‹numeric 4›)',
    '‹preprocessor SYSCALL›(‹other fork›)',
    '‹constant _start› = ‹other entry›',
    '‹block /*›‹block  one›\n‹block movl ›‹block */›',
  ],
  'source.linker-script': [
    '‹control ENTRY›(‹other _start›) ‹block /*›‹block  go ›‹block */›',
    '‹location-counter .› = ‹function ALIGN›(‹numeric 4K›);',
    '‹section .text› : ‹function AT›(‹numeric 0x100000›) { *(‹section .text› ‹section .text.*›) }',
    '‹function PROVIDE›(‹other end› = ‹location-counter .›); ‹type BYTE›(‹numeric 0›)',
    '‹control /DISCARD/› : { *(‹section .note.GNU-stack›) }',
  ],
  'source.x86-listing': [
    '‹heading Disassembly of section .text:›',
    '‹address 80100040› <‹function binit›>:',
    '‹address 80100041›:\t‹bytes 89 e5 ›     \t‹mnemonic mov›    ‹register %esp›,‹register %ebp›',
    '  ‹address 1f›:\t‹bytes e8 fc ff ff ff ›\t‹mnemonic call›   ‹address 2ad› <‹function exit+0x3›>',
    '  ‹address 24›:\t‹bytes f3 ab ›\t‹mnemonic rep stos› ‹register %eax›,‹register %es›:(‹register %edi›)',
    '‹source   for(b = head; b; b = b->next){ /* open›\n‹address 2a›:\t‹bytes c3 ›\t‹mnemonic ret›',
    '‹source bad:›',
  ],
};

for (const [scope, samples] of Object.entries(EXPECTED)) {
  describe(`the grammar ${scope}`, () => {
    for (const marked of samples) {
      const text = marked.replace(/‹\S+ |›/g, '');
      it(`highlights ${JSON.stringify(text)}`, async () => {
        assert.equal(await highlight(scope, text), marked);
      });
    }
  });
}
