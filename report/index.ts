import { readFile } from 'node:fs/promises';
import { layout } from '../lake/releases/layout';
import type { Releases } from '../lake/releases/releases';
import type { RunRecord } from '../lake/releases/recorded-run';
import { type Content, markup } from './html';
import { page } from './page';
import { schemaDiagram } from './schema-diagram';
import { changes, checkList, figures, infoNotices, question, sourceRows, verdict, viewList } from './sections';
import { timeline } from './timeline';

const section = (title: string, content: Content): Content =>
  content && markup`<section><h2>${title}</h2>${content}</section>`;

export function renderReport(record: RunRecord, chartScript: string): string {
  const { model, status, tables, steps, checks, metrics, sanity, answers } = record;
  const checkSection = section('Checks', checkList(checks));
  const hasFailedCheck = checks.some((check) => check.failures > 0);
  const body = markup`${verdict(record)}
${hasFailedCheck && checkSection}
${section('Tables', Object.keys(tables).length > 0 && schemaDiagram(tables))}
${section('Views', viewList(record))}
${section('Questions', answers.length > 0 && answers.map(question))}
${section('What changed', changes(record))}
${section("Where each source's rows went", sourceRows(record))}
${section('Notices', infoNotices(record))}
${section('Counts', figures(metrics))}
${!hasFailedCheck && checkSection}
${section('Sanity queries', figures(sanity))}
${section('Steps', steps.length > 0 && timeline(steps))}`;
  return page({ title: `${model}: ${status}`, body, script: answers.length > 0 ? chartScript : undefined });
}

/** Writes a run's report beside its record, and returns its location. */
export async function writeReport(releases: Releases, record: RunRecord, chartScriptFile: string): Promise<string> {
  const location = releases.locate(layout.report(record.run));
  await releases.store.write(location, Buffer.from(renderReport(record, await readFile(chartScriptFile, 'utf8'))));
  return location;
}
