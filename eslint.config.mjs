import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** The folders that each folder may import. Any folder may import the workflows' contract. */
const MAY_IMPORT = {
  modeling: [],
  models: ['modeling'],
  lake: ['modeling'],
  engines: ['modeling', 'lake'],
  trusted: ['modeling', 'lake', 'engines'],
  report: ['modeling', 'lake', 'engines'],
  config: ['modeling', 'lake', 'models'],
  runtime: ['modeling', 'lake', 'engines', 'trusted', 'config'],
  operations: ['modeling', 'lake', 'engines', 'trusted', 'report', 'config', 'runtime'],
  activities: ['modeling', 'lake', 'engines', 'trusted', 'report', 'config', 'runtime'],
  cli: ['operations', 'modeling', 'lake', 'engines', 'trusted', 'report', 'config', 'runtime'],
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

function importRules(folder) {
  const barred = Object.keys(MAY_IMPORT).filter((other) => other !== folder && !MAY_IMPORT[folder].includes(other));
  const exceptions = ['modeling', 'models'].includes(folder) ? '' : '(?!workflows/(activity-)?contract$)';
  const layering = {
    regex: `^(\\.\\./)+${exceptions}(${barred.join('|')})(/|$)`,
    message: `${folder}/ may import only: ${MAY_IMPORT[folder].join(', ') || 'itself'}.`,
    allowTypeImports: folder === 'runtime',
  };
  const patterns = [layering, ...(FURTHER_LIMITS[folder] ?? [])];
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
