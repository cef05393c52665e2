import js from '@eslint/js';
import tseslint from 'typescript-eslint';

/** Each folder of src/ may import only from the layers below its own. */
const layers = [
  ['extension', 'cli'],
  ['debug-adapter', 'coursework'],
  ['runtime'],
  ['guest', 'console', 'build'],
  ['symbols'],
];

const layerRules = layers.flatMap((layer, depth) =>
  layer.map((folder) => {
    const above = layers.slice(0, depth).flat();
    const patterns = [];
    if (above.length > 0) {
      patterns.push({
        regex: `^(\\.\\./)+(${above.join('|')})(/|$)`,
        message: 'Imports point one way; see docs/architecture.md.',
      });
    }
    if (folder !== 'extension') {
      patterns.push({ regex: '^vscode$', message: 'Only src/extension may import vscode.' });
    }
    return {
      files: [`src/${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns }] },
    };
  }),
);

export default tseslint.config(
  { ignores: ['dist', 'out', '.vscode-test'] },
  js.configs.recommended,
  {
    files: ['**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      eqeqeq: 'error',
    },
  },
  {
    // Its enums name bits and offsets, and are compared with raw machine words.
    files: ['emulator/**'],
    rules: {
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
      '@typescript-eslint/no-duplicate-enum-values': 'off',
    },
  },
  {
    files: ['**/*.mjs'],
    languageOptions: { globals: { console: 'readonly', process: 'readonly' } },
  },
  {
    files: ['**/*.cjs'],
    languageOptions: { globals: { process: 'readonly' } },
  },
  ...layerRules,
);
