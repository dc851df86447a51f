import { appendFile } from 'node:fs/promises';
import { LIMITS } from '../../common/limits';
import { duckdbDialect } from '../../modeling/dialects/duckdb';
import { FILE_INDEX } from '../../modeling/job';
import { TEXT_ROW } from '../files/opened-file';
import { FileFault, linesOf } from './decode';
import type { LineParser, RowSink } from './row-sink';
import { type Opening, pathList, type TextFile, textLayout } from './text-file';

const KEPT_OF_A_REJECTED_LINE = 100_000;

export interface Spooled<Parser> extends Omit<Opening, 'dialect'> {
  readonly parser: Parser;
  readonly rejected: number;
}

/** For text that DuckDB cannot read rightly: parses it here, into JSON Lines that DuckDB can. */
export async function spool<Parser extends LineParser>(
  { context, matcher, text }: TextFile,
  [lineEnd, longestLine]: readonly [string, number],
  createParser: (sink: RowSink) => Parser,
): Promise<Spooled<Parser>> {
  const path = context.scratch.newPath();
  const batch: string[] = [];
  let [rows, rejected] = [0, 0];
  const add = (line: number | null, row: object): void => {
    const json = JSON.stringify({ ...row, [TEXT_ROW.line]: line });
    if (json.length > LIMITS.recordCharacters)
      throw new FileFault(
        `a row${line === null ? '' : ` at line ${line}`} is longer than the limit of ${LIMITS.recordCharacters} characters. Shorten it`,
      );
    rows++;
    batch.push(`${json}\n`);
  };
  const parser = createParser({
    matcher,
    row: add,
    reject(line, content, reason): void {
      rejected++;
      add(line, {
        [TEXT_ROW.fault]: reason,
        [TEXT_ROW.text]: content.slice(0, KEPT_OF_A_REJECTED_LINE).toWellFormed(),
      });
    },
  });
  for await (const lines of linesOf(text.path, lineEnd, longestLine)) {
    context.signal?.throwIfAborted();
    for (const line of lines) parser.push(line);
    await appendFile(path, batch.splice(0).join(''));
  }
  const names = parser.end();
  await appendFile(path, batch.splice(0).join(''));

  const layout = textLayout([...new Set(names.flatMap((name) => matcher.columnOf(name) ?? []))]);
  const types = duckdbDialect.struct({
    ...Object.fromEntries(
      [...Object.keys(layout.fields), TEXT_ROW.fault, TEXT_ROW.text].map((name) => [name, "'varchar'"]),
    ),
    [TEXT_ROW.line]: "'bigint'",
  });
  // A column of this name hides DuckDB's, so such a file shares its query with no other.
  const isAlone = Object.hasOwn(layout.fields, 'file_index');
  const select = (paths: readonly string[]): string => `
    select *, ${isAlone ? '0' : 'cast(file_index as int)'} as ${FILE_INDEX}
    from read_json(${pathList(paths)}, format = 'newline_delimited', columns = ${types}, maximum_object_size = ${2 * LIMITS.recordCharacters}, hive_partitioning = false)`;
  return {
    parser,
    rejected,
    hasRows: rows > 0,
    names,
    layout,
    text: { id: select(isAlone ? [path] : []), path, select },
  };
}
