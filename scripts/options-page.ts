// The options in docs/reference/options.md, from the types in modeling/ and their doc comments.
import ts from 'typescript';
import {
  docOf,
  findDeclaration,
  findInterface,
  needsDoc,
  parseFile,
  type Property,
  propertiesOf,
} from './declarations';

interface Section {
  readonly title: string;
  /** The file in modeling/ that declares the type. */
  readonly file: string;
  /** The type in the place of which an author writes this one, and which says what may be left out. */
  readonly writtenAs?: string;
}

/** By the name of the type, in the order of the page. */
const SECTIONS: Readonly<Record<string, Section>> = {
  ModelInput: { title: 'Model', file: 'inputs' },
  SourceInput: { title: 'Source', file: 'inputs' },
  SourceColumn: { title: 'Source column', file: 'sources' },
  FileOptions: { title: 'File options', file: 'sources' },
  ValueOptions: { title: 'Value options', file: 'sources' },
  Changes: { title: 'Changes', file: 'sources' },
  Freshness: { title: 'Freshness', file: 'sources' },
  TableInput: { title: 'Table', file: 'inputs' },
  TableColumnInput: { title: 'Table column', file: 'inputs' },
  Reference: { title: 'Reference', file: 'inputs' },
  SurrogateKey: { title: 'Surrogate key', file: 'definitions' },
  CalendarOptions: { title: 'Calendar', file: 'calendar' },
  ColumnCheck: { title: 'Column check', file: 'definitions' },
  RowCheck: { title: 'Row check', file: 'definitions' },
  Reconciliation: { title: 'Reconciliation', file: 'definitions' },
  ViewDefinition: { title: 'View', file: 'definitions', writtenAs: 'TableInput' },
  WideViewOptions: { title: 'Wide view', file: 'wide-view' },
  SanityQuery: { title: 'Sanity query', file: 'definitions' },
  Metric: { title: 'Metric', file: 'definitions' },
  Question: { title: 'Question', file: 'definitions' },
  Chart: { title: 'Chart', file: 'definitions' },
  MarkBasis: { title: 'Mark basis', file: 'definitions' },
};

/** The types that are told in a word, and not taken apart. */
const WORDS: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'number',
  boolean: 'boolean',
  RegExp: 'regular expression',
  Column: 'column name',
  ColumnType: '[type](types.md)',
  Literal: 'value',
  NoticeLevels: 'map of [notice levels](notices.md)',
  Sql: 'SQL',
  SqlInput: 'SQL',
};
/** These change nothing that an author would notice. */
const WRAPPERS = ['Readonly', 'Partial', 'NoInfer', 'WithSqlInputs'];

function linkTo(typeName: string): string | undefined {
  const title = SECTIONS[typeName]?.title.toLowerCase();
  return title && `[${title}](#${title.replaceAll(' ', '-')})`;
}

/** The forms that a value may have, in words. */
function formsOf(type: ts.TypeNode): string[] {
  const text = type.getText();
  if (text === 'undefined') return [];
  if (WORDS[text]) return [WORDS[text]];
  if (ts.isUnionTypeNode(type)) return type.types.flatMap(formsOf);
  if (ts.isParenthesizedTypeNode(type) || ts.isTypeOperatorNode(type)) return formsOf(type.type);
  if (ts.isArrayTypeNode(type)) return [`list of ${inWords(type.elementType)}`];
  if (ts.isLiteralTypeNode(type)) return [`\`${text}\``];
  if (ts.isFunctionTypeNode(type)) return ['function'];
  if (ts.isTemplateLiteralTypeNode(type)) return ['text'];
  if (ts.isTypeLiteralNode(type)) {
    const fields = type.members.filter(ts.isPropertySignature);
    return [`{ ${fields.map((field) => `\`${field.name.getText()}\`: ${inWords(field.type ?? type)}`).join(', ')} }`];
  }
  if (ts.isIndexedAccessTypeNode(type)) {
    const owner = findInterface(type.getSourceFile(), type.objectType.getText());
    const property = propertiesOf(owner).find(({ name }) => `'${name}'` === type.indexType.getText());
    if (property) return formsOf(property.type);
  }
  if (ts.isTypeReferenceNode(type)) {
    const name = type.typeName.getText();
    const [first, second] = type.typeArguments ?? [];
    if (first && WRAPPERS.includes(name)) return formsOf(first);
    if (second && name === 'Record') return [`map from name to ${inWords(second)}`];
    const link = linkTo(name);
    if (link) return [link];
    const declaration = findDeclaration(type.getSourceFile(), name);
    if (declaration && ts.isTypeAliasDeclaration(declaration)) return formsOf(declaration.type);
  }
  throw new Error(`The page of options cannot describe the type ${text}. Add it to SECTIONS or WORDS.`);
}

function inWords(type: ts.TypeNode): string {
  const forms = formsOf(type);
  return forms.length > 1 ? `${forms.slice(0, -1).join(', ')} or ${forms.at(-1)}` : forms.join('');
}

function optionLine({ name, owner, type, isOptional, doc }: Property): string {
  const meaning = doc || needsDoc(`${owner}.${name}`, type);
  return `- **\`${name}\`** (${inWords(type)}${isOptional ? '' : '; required'}). ${meaning}`;
}

function section([typeName, { title, file, writtenAs }]: [string, Section]): string[] {
  const declaration = findInterface(parseFile(`modeling/${file}.ts`), typeName);
  const written = writtenAs ? propertiesOf(findInterface(parseFile('modeling/inputs.ts'), writtenAs)) : [];
  const all = propertiesOf(declaration);
  const isListedElsewhere = ({ owner }: Property): boolean => owner !== typeName && owner in SECTIONS;
  const others = [...new Set(all.filter(isListedElsewhere).map(({ owner }) => linkTo(owner)))];
  const lines = all
    .filter((property) => !isListedElsewhere(property))
    .map((property) => ({ ...property, ...written.find(({ name }) => name === property.name), doc: property.doc }))
    .sort((first, second) => Number(first.isOptional) - Number(second.isOptional))
    .map(optionLine);
  return [
    `## ${title}`,
    docOf(declaration) || needsDoc(typeName, declaration),
    lines.join('\n'),
    ...(others.length > 0 ? [`It also takes the ${others.join(' and the ')}.`] : []),
  ];
}

export function optionSections(): string[] {
  return Object.entries(SECTIONS).flatMap(section);
}
