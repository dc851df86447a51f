import type { ModelDefinition, Sql, TableDefinition } from '../definitions';
import { VALID_FROM, VALID_TO } from '../history';
import { renderSql } from '../plan';
import type { CheckDefinition } from './check';

function restsOnVersions(model: ModelDefinition, table: TableDefinition): boolean {
  const { versions, tables } = renderSql(table.sql);
  return (
    versions.length > 0 || model.tables.some((other) => tables.includes(other.name) && restsOnVersions(model, other))
  );
}

/** A fact would find two versions of a member whose ranges overlap, and be counted twice. */
export function historyChecks(model: ModelDefinition, definition: TableDefinition): CheckDefinition[] {
  const member = definition.grain.filter((name) => name !== VALID_FROM);
  const hasRanges =
    member.length > 0 && member.length < definition.grain.length && Object.hasOwn(definition.columns, VALID_TO);
  if (!hasRanges || !restsOnVersions(model, definition)) return [];
  const failingRows: Sql = ({ table, fn }) => {
    const list = member.map((name) => fn.identifier(name)).join(', ');
    return `
      select * from (
        select ${list}, ${VALID_FROM}, ${VALID_TO}, lead(${VALID_FROM}) over (partition by ${list} order by ${VALID_FROM}) as next_from
        from ${table(definition.name)}
        where ${VALID_FROM} is not null
      ) as ranges
      where ${VALID_TO} <= ${VALID_FROM} or coalesce(${VALID_TO} > next_from, next_from is not null)`;
  };
  return [{ kind: 'query', table: definition.name, name: `ranges never overlap (${member.join(', ')})`, failingRows }];
}
