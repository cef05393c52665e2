/** The layers of docs/architecture.md. Each folder of src/ may import only from those before it. */
const LAYERS = [
  'formats',
  'arch',
  'symbols',
  'guest',
  'console',
  'build',
  'recording',
  'analyses',
  'coursework',
  'debug-adapter',
  'extension',
  'cli',
];

const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

const layerRules = LAYERS.slice(0, -1).map((layer, index) =>
  forbid(
    `layer-${layer}`,
    'A folder imports only from the layers before it. See docs/architecture.md.',
    { path: `^src/${layer}/` },
    { path: `^src/(${LAYERS.slice(index + 1).join('|')})/` },
  ),
);

export default {
  forbidden: [
    forbid('circle', 'Files must not import each other, even for types.', {}, { circular: true }),
    ...layerRules,
    forbid(
      'unknown-layer',
      'Give a new folder of src/ its place in LAYERS.',
      { path: '^src/[^/]+/', pathNot: `^src/(${LAYERS.join('|')})/` },
      {},
    ),
    forbid(
      'front-ends-apart',
      'The command line runs without an editor.',
      { path: '^src/cli/' },
      { path: '^src/extension/' },
    ),
    forbid(
      'build-apart',
      'Building knows nothing of a running guest.',
      { path: '^src/build/' },
      { path: '^src/(guest|console)/' },
    ),
    forbid(
      'analyses-apart',
      'Adding an analysis edits no other.',
      { path: '^src/analyses/([^/]+)/' },
      { path: '^src/analyses/[^/]+/', pathNot: '^src/analyses/$1/' },
    ),
    forbid(
      'emulator-stands-alone',
      'The emulator knows nothing of xv6, Node or VS Code.',
      { path: '^emulator/' },
      { pathNot: '^emulator/' },
    ),
    forbid(
      'emulator-by-its-index',
      'emulator/index.ts is all that the product may import of the emulator.',
      { path: '^src/' },
      { path: '^emulator/', pathNot: '^emulator/index\\.ts$' },
    ),
    forbid(
      'x86-by-an-index',
      'Only an index.ts may import from an x86 folder. The rest go through its interface.',
      { path: '^(src|emulator)/', pathNot: ['/x86/', '/index\\.ts$'] },
      { path: '/x86/' },
    ),
    forbid(
      'vscode-in-the-extension',
      'Only src/extension may import vscode.',
      { path: '^src/', pathNot: '^src/extension/' },
      { path: '^(node_modules/@types/)?vscode(/|$)' },
    ),
    forbid(
      'product-without-tests',
      'The product imports nothing from its tests.',
      { path: '^src/' },
      { path: '^(test|bench|scripts)/' },
    ),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    skipAnalysisNotInRules: true,
  },
};
