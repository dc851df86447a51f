// Takes forgotten people out of key maps. A ledger's counter stays, so their keys are never given out again.
import { counted } from '../../common/format';
import { sumOf } from '../../common/groups';
import { recordFiles } from '../../lake/files/record';
import { verifyFileSet } from '../../lake/files/verify';
import { writeDocument } from '../../lake/releases/documents';
import { hashListStep, isListedSql } from '../../lake/releases/forgotten-sql';
import { mapHeldBy } from '../../lake/releases/key-ledger';
import { layout, LEDGER_FILE, newBuildId } from '../../lake/releases/layout';
import type { KeyColumn, KeyLedger, KeyMap, Manifest, Pointer } from '../../lake/releases/manifest';
import { claimFolders } from '../../lake/releases/run-documents';
import { isInteger, isNumeric, parseType } from '../../modeling/column-types';
import type { TableDefinition } from '../../modeling/definitions';
import { onlyNumber, type Step } from '../../modeling/job';
import { formerNamesOf, surrogateKeyOf } from '../../modeling/plan';
import { type KeyContext, mapRelation, openLedgers } from '../../tables/keys/key-maps';
import type { MarkedColumn } from '../../tables/lineage/marks';
import type { StepContext } from '../context';
import type { ForgottenPeople } from './forgotten-people';
import { storedMarks } from './purge-marks';
import type { ReleaseSplit } from './split-releases';

/**
 * What a column of a key map holds: the identifier as it was read, something else that tells of the subject, or
 * neither. It is `unknown` if the model no longer has the column.
 */
type Content = 'identifier' | 'derived' | 'unknown' | 'neither';

/** One ledger, and what the model says of its table. */
interface MarkedLedger {
  readonly name: string;
  readonly ledger: KeyLedger;
  /** The names that its table has had. */
  readonly names: readonly string[];
  readonly table: TableDefinition | undefined;
  /** The table's columns that tell of the subject. */
  readonly marks: Readonly<Record<string, MarkedColumn>>;
}

interface Context extends KeyContext {
  readonly people: ForgottenPeople;
}

function marksOfSubject(marks: Readonly<Record<string, MarkedColumn>>, subject: string): MarkedLedger['marks'] {
  const subjects = Object.values(marks).flatMap(({ identifies }) => identifies ?? []);
  if (subjects.length > 0 && !subjects.includes(subject)) return {};
  return Object.fromEntries(Object.entries(marks).filter(([, { identifies = subject }]) => identifies === subject));
}

async function markedLedgers(step: StepContext, context: Context, pointer: Pointer): Promise<MarkedLedger[]> {
  const model = await step.model();
  const marks = await storedMarks(step);
  return Object.entries(await openLedgers(context, pointer)).map(([name, ledger]) => {
    const former = ledger.maps.flatMap((map) => [map.table, ...(map.formerNames ?? [])]);
    // Another table may have taken a former name, and has keys of its own.
    const names = [name, ...former.filter((each) => !Object.hasOwn(pointer.keys, each))];
    const table = model.tables.find((each) => names.includes(each.name));
    return {
      name,
      ledger,
      names,
      table,
      marks: marksOfSubject(marks[table?.name ?? ''] ?? {}, context.people.subject),
    };
  });
}

/** The name that a stored column has in the table now. */
function presentName({ table }: MarkedLedger, { name }: Pick<KeyColumn, 'name'>): string | undefined {
  const columns = Object.entries(table?.columns ?? {});
  return (columns.find(([each]) => each === name) ??
    columns.find(([, each]) => formerNamesOf(each).includes(name)))?.[0];
}

function contentOf(marked: MarkedLedger, column: KeyColumn, identity?: string): Content {
  const name = presentName(marked, column);
  if (name === undefined) return 'unknown';
  const mark = Object.hasOwn(marked.marks, name) ? marked.marks[name] : undefined;
  if (identity === undefined)
    return mark ? (mark.identifies && mark.isUntouched ? 'identifier' : 'derived') : 'neither';
  const words: readonly string[] = identity.toLowerCase().match(/\w+/g) ?? [];
  return mark || Object.keys(marked.marks).some((each) => words.includes(each)) ? 'derived' : 'neither';
}

function contentsOf(marked: MarkedLedger, map: KeyMap): Content[] {
  // Format 1 did not record the identity. A table that stands in for a map holds the values that it is computed from.
  const identity = map.heldBy ? {} : (map.identity ?? (marked.table && surrogateKeyOf(marked.table)?.identity));
  return map.columns.map((column) => contentOf(marked, column, identity?.[column.name]));
}

/** A condition that holds if one of these columns has a forgotten identifier. */
function anyForgotten({ engine }: Context, columns: readonly KeyColumn[]): string {
  const fn = engine.dialect;
  const spellings = columns.flatMap(({ name, type }) => {
    const column = fn.identifier(name);
    const hasFractions = isNumeric(parseType(type)) && !isInteger(parseType(type));
    // An older map may have another type, and so hold 2.0 for the identifier 2.
    return hasFractions ? [column, `case when ${column} % 1 = 0 then try_cast(${column} as bigint) end`] : [column];
  });
  return spellings.map((value) => isListedSql(value)).join(' or ') || 'false';
}

const identifiersOf = (marked: MarkedLedger, map: KeyMap): KeyColumn[] =>
  map.columns.filter((_, index) => contentsOf(marked, map)[index] === 'identifier');

/** The versions of a ledger's table in these releases that can still be read. */
async function versionsIn(
  context: Context,
  { names }: MarkedLedger,
  manifests: readonly Manifest[],
): Promise<KeyMap[]> {
  const versions = new Map<string, KeyMap>();
  for (const { tables } of manifests) {
    const name = names.find((each) => tables[each]?.surrogateKey !== undefined) ?? '';
    const table = tables[name];
    if (table && !versions.has(table.path) && (await verifyFileSet(context.releases, table)).damage === undefined)
      versions.set(table.path, mapHeldBy(name, table));
  }
  return [...versions.values()];
}

interface Verdict {
  /** They offer the list of hashes, each map as `_map_<index>`, and the keys to retire as `_stale`. */
  readonly steps: readonly Step[];
  /** For each map: the condition under which an entry goes. */
  readonly goes: readonly string[];
  readonly entries: number;
  readonly undecided: readonly string[];
}

/** Finds the entries of the forgotten. A ledger's maps share their keys, so what one of them shows holds for all. */
async function judge(context: Context, marked: MarkedLedger, split: ReleaseSplit): Promise<Verdict> {
  const { name, ledger } = marked;
  const { subject, list, hashes } = context.people;
  const steps = [hashListStep(list.key, hashes)];
  let offered = 0;
  const offer = async (map: KeyMap): Promise<string> => {
    const relation = `_map_${offered++}`;
    steps.push(...(await mapRelation(context, map, relation)));
    return relation;
  };
  const keysOf = (relation: string, condition = 'true'): string => `select _key from ${relation} where ${condition}`;
  const union = (queries: readonly string[]): string =>
    ['select cast(null as bigint) as _key where false', ...queries].join(' union all ');

  const theirs: string[] = [];
  const unclear: string[] = [];
  const decided: string[] = [];
  for (const map of ledger.maps) {
    const relation = await offer(map);
    const contents = contentsOf(marked, map);
    // Computed text, such as lower(email), is often the identifier itself. A computed number is so only by chance.
    const comparable = map.columns.filter(
      ({ type }, index) => contents[index] === 'identifier' || (contents[index] !== 'neither' && type === 'string'),
    );
    theirs.push(keysOf(relation, anyForgotten(context, comparable)));
    if (contents.includes('identifier')) decided.push(keysOf(relation));
    else if (contents.some((content) => content !== 'neither')) unclear.push(keysOf(relation));
  }
  const present: string[] = [];
  for (const version of await versionsIn(context, marked, [split.current])) present.push(keysOf(await offer(version)));

  const left: string[] = [];
  if (unclear.length > 0) {
    const [last] = await versionsIn(context, marked, split.lastUnfiltered ? [split.lastUnfiltered] : []);
    for (const version of await versionsIn(context, marked, split.earlier)) {
      const identifiers = version.heldBy?.columns.filter((column) => contentOf(marked, column) === 'identifier') ?? [];
      if (identifiers.length > 0) {
        const relation = await offer(version);
        theirs.push(keysOf(relation, anyForgotten(context, identifiers)));
        decided.push(keysOf(relation));
      } else if (version.path === last?.path && Object.keys(marked.marks).length > 0)
        left.push(keysOf(await offer(version)));
    }
  }
  const without = (queries: readonly string[], others: readonly string[]): string =>
    `select distinct _key from (${union(queries)}) as found where _key not in (${union(others)})`;
  const guessed = without(left, [...present, ...theirs, ...decided]);
  steps.push({ kind: 'cache', name: '_stale', sql: `${without(theirs, present)} union all ${guessed}` });

  const goes = ledger.maps.map(
    (map) => `(${anyForgotten(context, identifiersOf(marked, map))} or _key in (${keysOf('_stale')}))`,
  );
  const counts = [
    union(goes.map((condition, index) => keysOf(`_map_${index}`, condition))),
    guessed,
    without(unclear, [...present, ...decided, keysOf('_stale')]),
  ].map((query): Step => ({ kind: 'query', sql: `select count(*) from (${query}) as counted` }));
  const results = await context.engine.run([...steps, ...counts], context.signal);
  const [entries = 0, guesses = 0, absent = 0] = results.map(onlyNumber);
  const undecided = [
    guesses > 0 &&
      `${name} does not hold the ${subject}'s identifier as it was read. So the keys of the ${counted(guesses, 'member')} that left it with this release were retired, whoever they are.`,
    absent > 0 &&
      `The key maps of ${name} keep ${counted(absent, 'member')} that left earlier, in a form that cannot be compared with the ${subject}'s identifier. The forgotten ${subject} may be among them.`,
  ].filter((text) => text !== false);
  return { steps, goes, entries, undecided };
}

/** A map's columns. A table that stands in for a map has yet to compute its members' identities. */
function entriesOf({ engine }: Context, { table }: MarkedLedger, map: KeyMap): string {
  const fn = engine.dialect;
  const fits = map.heldBy && table?.grain.join() === map.columns.map(({ name }) => name).join();
  const identity = (fits && table && surrogateKeyOf(table)?.identity) || {};
  const items = map.columns.map(
    ({ name, type }) => `${fn.cast(identity[name] ?? fn.identifier(name), type)} as ${fn.identifier(name)}`,
  );
  return [...items, '_key'].join(', ');
}

async function rewrite(
  context: Context,
  marked: MarkedLedger,
  { steps, goes }: Verdict,
  { run, sequence }: KeyRewrite,
): Promise<KeyLedger> {
  const { releases, engine, signal } = context;
  const { name, ledger } = marked;
  const maps: KeyMap[] = [];
  for (const [index, map] of ledger.maps.entries()) {
    const buildId = newBuildId(run);
    const path = layout.keyMap(name, buildId);
    await claimFolders(releases, buildId, [{ path }]);
    const sql = `select ${entriesOf(context, marked, map)} from _map_${index} where not ${goes[index]}`;
    await engine.run([...steps, { kind: 'write', sql, location: releases.locate(path) }], signal);
    const files = await recordFiles(releases, path, { isOnThisMachine: true });
    maps.push({ ...map, ...files, heldBy: undefined, writtenBy: engine.name });
  }
  // The files of a table that stood in for a map are named after its partitions.
  const dropped = ledger.dropped?.map((map) => ({ ...map, dataFiles: undefined }));
  const next = { highest: ledger.highest, maps, ...(dropped && { dropped }) };
  // A repair takes a folder without this copy for a map of format 1.
  for (const { path } of maps)
    await writeDocument(releases.store, releases.locate(`${path}/${LEDGER_FILE}`), { ...next, sequence });
  return next;
}

export interface KeyRewrite {
  /** The id under which the new maps are written. */
  readonly run: string;
  /** The pointer's sequence once they are committed. */
  readonly sequence: number;
}

export interface PurgedKeys {
  /** The ledgers that changed. Nothing uses them until they are committed. */
  readonly ledgers: Readonly<Record<string, KeyLedger>>;
  readonly entries: number;
  readonly undecided: readonly string[];
}

const keyContext = ({ releases, duckdb, signal }: StepContext, people: ForgottenPeople): Context => ({
  releases,
  engine: duckdb,
  signal,
  people,
});

/** Writes anew each ledger that holds a forgotten person, or has a file from before the forgetting. */
export async function purgeKeys(
  step: StepContext,
  pointer: Pointer,
  people: ForgottenPeople,
  split: ReleaseSplit,
  target: KeyRewrite,
): Promise<PurgedKeys> {
  const context = keyContext(step, people);
  const ledgers: Record<string, KeyLedger> = {};
  const undecided: string[] = [];
  let entries = 0;
  for (const marked of await markedLedgers(step, context, pointer)) {
    const { maps, dropped = [] } = marked.ledger;
    const verdict = await judge(context, marked, split);
    entries += verdict.entries;
    undecided.push(...verdict.undecided);
    const isOld = maps.some(({ path, heldBy }) => heldBy !== undefined || split.isOlder(path));
    if (verdict.entries > 0 || isOld || dropped.some(({ heldBy, dataFiles }) => heldBy && dataFiles))
      ledgers[marked.name] = await rewrite(context, marked, verdict, target);
  }
  return { ledgers, entries, undecided };
}

/** The pointer's key maps that may tell of the subject, each with the number of its entries that are of the forgotten. */
export async function scanKeys(
  step: StepContext,
  pointer: Pointer,
  people: ForgottenPeople,
  split: ReleaseSplit,
): Promise<{ name: string; rows: number; found: number }[]> {
  const context = keyContext(step, people);
  const scanned = [];
  for (const marked of await markedLedgers(step, context, pointer)) {
    const maps = marked.ledger.maps.filter((map) => contentsOf(marked, map).some((content) => content !== 'neither'));
    if (maps.length === 0) continue;
    const { entries } = await judge(context, marked, { ...split, earlier: [], lastUnfiltered: undefined });
    scanned.push({ name: marked.name, rows: sumOf(maps, ({ rows }) => rows), found: entries });
  }
  return scanned;
}
