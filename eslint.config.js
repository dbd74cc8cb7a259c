import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A folder of src/ imports only from the rows above its own.
const LAYERS = [
  ['core'],
  ['backend'],
  ['ops'],
  ['formats', 'graph', 'parallel'],
  ['nn', 'physics', 'metrics', 'data'],
  ['models', 'plot'],
  ['diffusion', 'governance'],
  ['coastal'],
  ['checkpoint'],
  ['distributed'],
  ['train'],
  ['recipes'],
  ['cli'],
];

const layering = LAYERS.flatMap((row, depth) =>
  row.map((folder) => {
    const barred = LAYERS.slice(depth)
      .flat()
      .filter((other) => other !== folder);
    const patterns = barred.map((other) => ({
      regex: `^(\\.\\./)+${other}/`,
      message: `${folder}/ may import only from the layers above it.`,
    }));
    return {
      files: [`src/${folder}/**/*.ts`],
      rules: { 'no-restricted-imports': ['error', { patterns }] },
    };
  }),
);

export default defineConfig(
  { ignores: ['dist', 'build', 'runs', 'docs/api', 'coverage'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['examples/browser/**'], languageOptions: { globals: globals.browser } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  { files: ['test/**/*.ts', '*.ts'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  layering,
);
