import { readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { filesBelow } from './files';

const FOLDERS = [
  'engines',
  'lake/formats',
  'modeling',
  'operations',
  'pipeline',
  'queries',
  'report',
  'tables',
  'trusted',
];
/** These name no column that stands beside a user's: they read files that no model declares yet, or hold the list. */
const SKIPPED = /first-model|avro\.ts$|own-names\.ts$/;
/** Only a message's example. */
const EXAMPLES = ['_id'];

/** Every word that starts with an underscore in the text of the code that writes SQL. A `${…}` after an underscore counts as 0. */
export function internalNames() {
  const names = new Set();
  const visit = (node) => {
    if (ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node)) {
      const text = ts.isTemplateHead(node) || ts.isTemplateMiddle(node) ? node.text.replace(/_$/, '_0') : node.text;
      const whole = ts.isTemplateMiddle(node) || ts.isTemplateTail(node) ? `0${text}` : text;
      for (const name of whole.match(/(?<!\w)_[a-z0-9_]+\b/g) ?? []) names.add(name);
    }
    ts.forEachChild(node, visit);
  };
  for (const folder of FOLDERS.map((each) => path.join(__dirname, '../..', each))) {
    for (const file of filesBelow(folder).map((each) => path.join(folder, each)))
      if (file.endsWith('.ts') && !SKIPPED.test(file))
        visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest));
  }
  return [...names].filter((name) => !EXAMPLES.includes(name)).sort();
}
