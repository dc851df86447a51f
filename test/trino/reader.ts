import { answerQuestion } from '../../queries/answers';
import { CatalogQueries } from '../../queries/catalog-queries';
import { expectSameLines, linesOf } from '../support/same-rows';

export const selectAll = (table, columns) => `select ${columns.map(({ name }) => `"${name}"`).join()} from ${table}`;

/** Compares what Trino finds in the Glue catalog with what DuckDB finds in the current release. */
export function readerOf(direct, trino) {
  const withRelease = (model, request, work) =>
    direct.open(model, request, async ({ engine, releases, queries }) => {
      const manifest = await releases.find();
      return work(CatalogQueries.ofRelease(engine, releases, manifest), queries, manifest);
    });
  return {
    expectSameRows: (model, request, catalog, part = 'tables') =>
      withRelease(model, request, async (duckdb, _, manifest) => {
        for (const [name, { kind, columns }] of Object.entries(manifest[part])) {
          if (kind === 'intermediate') continue;
          const [actual, expected] = await Promise.all([
            trino.query(selectAll(`"${request.tablePrefix ?? ''}${name}"`, columns), request.database, catalog),
            duckdb.query(selectAll(`"${name}"`, columns)),
          ]);
          expectSameLines(name, linesOf(actual.rows, columns), linesOf(expected.rows, columns));
        }
      }),
    expectSameAnswers: (model, request) =>
      withRelease(model, request, async (duckdb, athena) => {
        for (const question of model.questions) {
          const [actual, expected] = await Promise.all(
            [athena, duckdb].map((queries) => answerQuestion(queries, question, 'test')),
          );
          const shown = ({ name, restsOn, marks, result }) => [name, restsOn, marks, result.rows];
          expect(shown(actual)).toEqual(shown(expected));
        }
      }),
  };
}
