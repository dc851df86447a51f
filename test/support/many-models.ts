import { tempFolder, writeLake } from './files';

/** A model that copies the ids of the source `ids`, or those of other models. `sql` replaces that. */
export function copyModel(name, upstream = [], sql = undefined) {
  const columns = { id: 'int' };
  const sources = upstream.length
    ? upstream.map((model) => ({ name: `of_${model}`, publishedBy: model, table: 'copied', columns }))
    : [{ name: 'ids', key: ['id'], columns }];
  const union = sources.map((source) => `select id from {{ source('${source.name}') }}`).join(' union ');
  return { name, sources, tables: [{ name: 'copied', kind: 'fact', grain: ['id'], sql: sql ?? union }] };
}

/** `second` reads `first`, and `blocked` reads `broken`, which fails. They are listed against their order. */
export async function chainOfModels() {
  const models = [
    copyModel('second', ['first']),
    copyModel('blocked', ['first', 'broken']),
    copyModel('first'),
    copyModel('broken', [], "select ('x' || id)::int as id from {{ source('ids') }}"),
  ];
  const settings = { trusted: await writeLake({ ids: [{ id: 1 }, { id: 2 }] }), refined: tempFolder() };
  return { config: { models }, request: { all: true, settings } };
}
