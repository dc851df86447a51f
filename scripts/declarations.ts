// Reads declarations and their doc comments with TypeScript's parser alone, since a type check takes many seconds.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';

const ROOT = path.join(__dirname, '..');
const parsed = new Map<string, ts.SourceFile>();

/** The path is relative to the repository, or absolute. */
export function parseFile(file: string): ts.SourceFile {
  const whole = path.resolve(ROOT, file);
  const source =
    parsed.get(whole) ?? ts.createSourceFile(whole, readFileSync(whole, 'utf8'), ts.ScriptTarget.Latest, true);
  parsed.set(whole, source);
  return source;
}

function declaredName(statement: ts.Statement): string | undefined {
  if (ts.isVariableStatement(statement)) return statement.declarationList.declarations[0]?.name.getText();
  return (statement as ts.DeclarationStatement).name?.text;
}

function fileNamedBy(statement: ts.ImportDeclaration | ts.ExportDeclaration): ts.SourceFile | undefined {
  const specifier = statement.moduleSpecifier;
  if (!specifier || !ts.isStringLiteral(specifier) || !specifier.text.startsWith('.')) return undefined;
  const base = path.resolve(path.dirname(statement.getSourceFile().fileName), specifier.text);
  return parseFile(existsSync(`${base}.ts`) ? `${base}.ts` : path.join(base, 'index.ts'));
}

/** What a name means in a file, by way of its imports. Of overloads, the first. Undefined if it is not ours. */
export function findDeclaration(file: ts.SourceFile, name: string): ts.Statement | undefined {
  for (const statement of file.statements) {
    if (declaredName(statement) === name) return statement;
    if (!ts.isImportDeclaration(statement) && !ts.isExportDeclaration(statement)) continue;
    const names = ts.isImportDeclaration(statement) ? statement.importClause?.namedBindings : statement.exportClause;
    const element = names && 'elements' in names && names.elements.find((each) => each.name.text === name);
    const other = element && fileNamedBy(statement);
    if (other) return findDeclaration(other, (element.propertyName ?? element.name).text);
  }
  return undefined;
}

export function findInterface(file: ts.SourceFile, name: string): ts.InterfaceDeclaration {
  const found = findDeclaration(file, name);
  if (found && ts.isInterfaceDeclaration(found)) return found;
  throw new Error(`${file.fileName} neither declares nor imports an interface ${name}.`);
}

/** What a file of re-exports, such as index.ts, exports. */
export function reExportsOf(file: ts.SourceFile): [name: string, declaration: ts.Statement][] {
  return file.statements.filter(ts.isExportDeclaration).flatMap((statement) => {
    const names = statement.exportClause;
    const other = fileNamedBy(statement);
    if (!names) return other ? reExportsOf(other) : [];
    return (ts.isNamedExports(names) ? names.elements : []).map(({ name }): [string, ts.Statement] => {
      const declaration = findDeclaration(file, name.text);
      if (!declaration) throw new Error(`The export ${name.text} of ${file.fileName} has no declaration.`);
      return [name.text, declaration];
    });
  });
}

/** The first paragraph of a doc comment, on one line. Empty if there is none. */
export function docOf(node: ts.Node): string {
  const comment = ts.getJSDocCommentsAndTags(node).filter(ts.isJSDoc).at(-1)?.comment;
  return (ts.getTextOfJSDocComment(comment) ?? '').replace(/\n\s*\n[^]*/, '').replace(/\s+/g, ' ');
}

export function needsDoc(name: string, node: ts.Node): never {
  const file = path.relative(ROOT, node.getSourceFile().fileName);
  throw new Error(`${name} in ${file} needs a doc comment, which the manual shows.`);
}

export interface Property {
  readonly name: string;
  /** The interface that declares it. */
  readonly owner: string;
  readonly type: ts.TypeNode;
  readonly isOptional: boolean;
  readonly doc: string;
}

interface Inherited extends Property {
  readonly isOmitted?: boolean;
}

function inherited(base: ts.NodeWithTypeArguments): Inherited[] {
  const name = base.getText().replace(/<[^]*/, '');
  const [inner, keys] = base.typeArguments ?? [];
  if (name === 'Partial' && inner) return inherited(inner).map((property) => ({ ...property, isOptional: true }));
  if (name === 'Omit' && inner && keys)
    return inherited(inner).map((property) =>
      keys.getText().includes(`'${property.name}'`) ? { ...property, isOmitted: true } : property,
    );
  return propertiesOf(findInterface(base.getSourceFile(), name));
}

/** With the inherited ones first. A property that is declared again keeps its place, and its comment if it has none. */
export function propertiesOf(declaration: ts.InterfaceDeclaration): Property[] {
  const bases = (declaration.heritageClauses ?? []).flatMap(({ types }) => types.flatMap(inherited));
  const properties = new Map(bases.map((property) => [property.name, property]));
  for (const member of declaration.members) {
    if (!ts.isPropertySignature(member) || !member.type) continue;
    const name = member.name.getText();
    properties.set(name, {
      name,
      owner: declaration.name.text,
      type: member.type,
      isOptional: member.questionToken !== undefined,
      doc: docOf(member) || (properties.get(name)?.doc ?? ''),
    });
  }
  return [...properties.values()].filter(({ isOmitted }) => !isOmitted);
}
