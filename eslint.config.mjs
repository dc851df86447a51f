import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** From the bottom up. A folder may import those of the rows above it here, and the workflows' contract and sequence. */
const LAYERS = [
  ['common'],
  ['modeling'],
  ['lake', 'models'],
  ['engines', 'config'],
  ['tables', 'queries'],
  ['trusted', 'report'],
  ['runtime'],
  ['pipeline'],
  ['activities', 'operations'],
  ['cli'],
];
const MAY_IMPORT = {
  ...Object.fromEntries(
    LAYERS.flatMap((layer, level) => layer.map((folder) => [folder, LAYERS.slice(0, level).flat()])),
  ),
  models: ['modeling'],
  workflows: [],
};

const FURTHER_LIMITS = {
  modeling: [{ regex: '^(node:|@)', message: 'modeling/ is pure.' }],
  models: [
    { regex: '^[^.]', message: 'Models do no I/O.' },
    { regex: '/modeling/', message: 'Built-in models use only the public API, as those of users do.' },
  ],
  workflows: [{ regex: '^(?!\\./|@temporalio/workflow$)', message: "Workflows run in Temporal's sandbox." }],
};

const ONE_ZOD = { regex: '^zod$', message: 'Import zod/v3. Loading a second version slows the start of every run.' };

function importRules(folder) {
  const barred = Object.keys(MAY_IMPORT).filter((other) => other !== folder && !MAY_IMPORT[folder].includes(other));
  const exceptions = ['common', 'modeling', 'models'].includes(folder)
    ? ''
    : '(?!workflows/(contract|activity-contract|sequence)$)';
  const layering = {
    regex: `^(\\.\\./)+${exceptions}(${barred.join('|')})(/|$)`,
    message: `${folder}/ may import only: ${MAY_IMPORT[folder].join(', ') || 'itself'}.`,
  };
  const patterns = [layering, ONE_ZOD, ...(FURTHER_LIMITS[folder] ?? [])];
  return {
    files: [`${folder}/**/*.ts`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist', 'sample', '**/.refinery'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['**/*.ts'],
    ignores: ['test/**', '**/*.test.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: './tsconfig.json' } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': ['error', { disallowTypeAnnotations: false }],
      eqeqeq: 'error',
    },
  },
  {
    files: ['**/*.js'],
    languageOptions: { sourceType: 'commonjs' },
    // The type checker knows Node's globals.
    rules: { '@typescript-eslint/no-require-imports': 'off', 'no-undef': 'off' },
  },
  Object.keys(MAY_IMPORT).map(importRules),
);
