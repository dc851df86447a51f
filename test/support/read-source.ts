import { failOnProblems } from '../../common/errors';
import { messagesAt } from '../../common/notices';
import { Project } from '../../config/project';
import { completeSettings } from '../../config/run-settings';
import { DEFAULTS } from '../../config/settings';
import { tableRelation } from '../../engines/relations';
import { toObjects } from '../../modeling/job';
import { Host } from '../../runtime/ports/ports';
import { REJECT_COLUMNS } from '../../trusted/rows/rejects';
import { sourceSteps } from '../../trusted/rows/source-rows';
import { validateSources } from '../../trusted/validate';
import { tempFolder } from './files';

let host;

/** Reads one source as a run does, and gives its record, its kept rows, its rejects and its warnings. */
export async function readRows(source, location, options = {}, ports = undefined) {
  host ??= new Host(new Project().worker);
  const opened = ports ?? (await host.openPorts('m', completeSettings('m', { refined: tempFolder() })));
  const { engine, releases } = opened;
  const query = async (steps, sql) =>
    (await engine.run([...steps, { kind: 'query', sql }]))
      .flatMap(toObjects)
      .sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
  try {
    const context = {
      ...opened,
      options: { ...DEFAULTS, ...options },
      buildId: `v${Math.random()}`,
      locations: { [source.name]: location },
    };
    const record = (await validateSources(context, { name: 'm', sources: [source], tables: [] }))[source.name];
    const rows = await query(await sourceSteps(opened, source, record), `select * from source_${source.name}`);
    const stored = record.rejects && {
      name: 'r',
      location: releases.locate(record.rejects.path),
      columns: REJECT_COLUMNS,
      partitionBy: [],
    };
    const rejects = stored
      ? await query(await tableRelation(releases.store, stored, engine.dialect), 'select * from r')
      : [];
    return { record, rows, rejects, warnings: messagesAt('warning', record.notices) };
  } finally {
    if (!ports) await opened.close(true);
  }
}

/** Stops on what `readRows` found, as a run would. */
export function throwObjections({ record }) {
  failOnProblems('input', 'Not fit to publish', messagesAt('error', record.notices));
}
