// The list of exports in docs/reference/api.md, from index.ts and the first sentence of each doc comment.
import ts from 'typescript';
import { docOf, needsDoc, parseFile, reExportsOf } from './declarations';
import { markdownTable } from './markdown';

function textValueOf(declaration: ts.Statement): string | undefined {
  const value = ts.isVariableStatement(declaration) && declaration.declarationList.declarations[0]?.initializer;
  return value && ts.isStringLiteral(value) ? value.text : undefined;
}

export function exportSections(): string[] {
  const all = reExportsOf(parseFile('index.ts'))
    .sort(([first], [second]) => first.localeCompare(second, 'en'))
    .map(([name, declaration]) => {
      const parameters = ts.isFunctionDeclaration(declaration)
        ? declaration.parameters.map(
            (each) => each.name.getText() + (each.questionToken || each.initializer ? '?' : ''),
          )
        : undefined;
      return {
        usage: `\`${name}${parameters ? `(${parameters.join(', ')})` : ''}\``,
        meaning: (docOf(declaration) || needsDoc(name, declaration)).replace(/(?<=\.) .*/, ''),
        value: textValueOf(declaration),
        isType: ts.isInterfaceDeclaration(declaration) || ts.isTypeAliasDeclaration(declaration),
      };
    });
  const table = (isType: boolean): string =>
    markdownTable(
      ['Export', 'Meaning'],
      all.filter((each) => each.isType === isType && !each.value).map(({ usage, meaning }) => [usage, meaning]),
    );
  return [
    '## Functions and values',
    table(false),
    '## Names in Temporal',
    markdownTable(
      ['Export', 'Value', 'Meaning'],
      all.flatMap(({ usage, value, meaning }) => (value ? [[usage, `\`${value}\``, meaning]] : [])),
    ),
    '## Types',
    table(true),
  ];
}
