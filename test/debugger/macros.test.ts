import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { macrosIn } from '../../src/symbols/macros';
import { expandMacros } from '../../src/symbols/values/expand';
import { scratchFolder } from '../support/scratch';

const HEADER = String.raw`
#ifndef HEADER_H
#define HEADER_H
#define SLOTS 4 // #define HIDDEN 1
/*
#define HIDDEN 2
*/
#define SLASHES "//"
#define MIX(a, b) (b - \
  a)
#define SPACED (SLOTS)
#define ITSELF ITSELF + 1
#ifdef __ASSEMBLER__
#define WORD(x) x
#else
#define WORD(x) (int)x
#endif
#ifndef QUANTA
#define QUANTA 5
#endif
#define TWICE 1
#define TWICE 2
#define EIGHT(x) x x x x x x x x
#endif
`;

describe('macros', () => {
  function expanded(text: string, header = HEADER): string {
    const path = join(scratchFolder(), 'header.h');
    writeFileSync(path, header);
    const macros = macrosIn([path]);
    const tokens = expandMacros(text, 4, (name) => macros.get(name));
    return tokens.map((token) => token.text).join('');
  }

  it('expand as the preprocessor expands them, whatever the line ends', () => {
    for (const header of [HEADER, HEADER.replaceAll('\n', '\r\n')]) {
      assert.equal(expanded('MIX(SPACED, MIX(1, f(2, 3)))', header), '((f(2,3)-1)-(4))');
      assert.equal(expanded('ITSELF HIDDEN SLASHES WORD(1)', header), 'ITSELF+1HIDDEN"//"(int)1');
    }
  });

  it('are refused if the build may have chosen another value', () => {
    assert.throws(() => expanded('QUANTA'), /depends on the build/);
    assert.throws(() => expanded('TWICE'), /depends on the build/);
  });

  it('are refused if they grow without bound', () => {
    assert.throws(() => expanded(`${'EIGHT('.repeat(20)}1${')'.repeat(20)}`), /too long/);
    assert.throws(() => expanded(`${'WORD('.repeat(600)}1${')'.repeat(600)}`), /too many macros/);
  });
});
