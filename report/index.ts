import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { layout } from '../lake/releases/layout';
import type { Releases } from '../lake/releases/releases';
import type { RunRecord } from '../lake/releases/recorded-run';
import { type Content, Html, markup } from './html';
import { schemaDiagram } from './schema-diagram';
import { changes, checkList, figures, infoNotices, question, sourceRows, verdict } from './sections';
import { STYLES } from './styles';
import { timeline } from './timeline';

const section = (title: string, content: Content): Content =>
  content && markup`<section><h2>${title}</h2>${content}</section>`;

/** One page that needs nothing else. Its policy lets only the chart script run, and nothing load. */
export function renderReport(record: RunRecord, chartScript: string): string {
  const { model, status, tables, steps, checks, metrics, sanity, answers } = record;
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${createHash('sha256').update(chartScript).digest('base64')}'`;
  const checkSection = section('Checks', checkList(checks));
  const hasFailedCheck = checks.some((check) => check.failures > 0);
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>${model}: ${status}</title>
<style>${new Html(STYLES)}</style>
</head>
<body>
${verdict(record)}
${hasFailedCheck && checkSection}
${section('Tables', Object.keys(tables).length > 0 && schemaDiagram(tables))}
${section('Questions', answers.length > 0 && answers.map(question))}
${section('What changed', changes(record))}
${section("Where each source's rows went", sourceRows(record))}
${section('Notices', infoNotices(record))}
${section('Counts', figures(metrics))}
${!hasFailedCheck && checkSection}
${section('Sanity queries', figures(sanity))}
${section('Steps', steps.length > 0 && timeline(steps))}
${answers.length > 0 && markup`<script>${new Html(chartScript)}</script>`}
</body>
</html>
`.markup;
}

/** Writes a run's report beside its record, and returns its location. */
export async function writeReport(releases: Releases, record: RunRecord, chartScriptFile: string): Promise<string> {
  const location = releases.locate(layout.report(record.run));
  await releases.store.write(location, Buffer.from(renderReport(record, await readFile(chartScriptFile, 'utf8'))));
  return location;
}
