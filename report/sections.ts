import { counted, dedent, formatCount } from '../common/format';
import type { CheckResult, NamedNumber } from '../lake/releases/audit-results';
import type { Answer, RunRecord } from '../lake/releases/recorded-run';
import { cleanedTextTable, rowCountsOf, rowCountsTable } from '../lake/releases/source-summary';
import type { RunNotice } from '../workflows/contract';
import { answerTable, unknownBasis } from './answer-table';
import { dataTable } from './data-table';
import { type Content, type Html, markup } from './html';
import { shownNotices } from './shown-notices';

const ROWS_SHOWN = 500;

const list = (items: readonly string[]): Content =>
  items.length > 0 && markup`<ul>${items.map((item) => markup`<li>${item}</li>`)}</ul>`;

function noticeList(notices: readonly RunNotice[]): Content {
  const items = notices.map(
    ({ code, level, message }) => markup`<li class="${level}">${message} <small>${level}, ${code}</small></li>`,
  );
  return items.length > 0 && markup`<ul class="notices">${items}</ul>`;
}

/** The notices of level `info`. The others are in the verdict. */
export function infoNotices(record: RunRecord): Content {
  return noticeList(shownNotices(record).filter(({ level }) => level === 'info'));
}

export function verdict(record: RunRecord): Html {
  const { status, model, description, release, error, checks, endedAt, engine, run } = record;
  const passed = checks.filter(({ failures }) => failures === 0).length;
  const stays = release === null ? 'There is no earlier release.' : `Release ${release} is still the current one.`;
  const [headline, explanation] = {
    published:
      release === run
        ? [
            'Published',
            `Release ${release} passed ${passed < checks.length ? `${passed} of` : 'all'} ${checks.length} checks, and is the current one.`,
          ]
        : ['Current release set', `Release ${release} is the current one.`],
    unchanged: ['Unchanged', `No source or definition has changed. ${stays}`],
    failed: ['Failed', `Nothing from this run is published. ${stays}`],
  }[status];
  return markup`<header class="verdict ${status}">
    <h1>${model}: ${headline}</h1>
    <p>${explanation}</p>
    ${error && markup`<pre>${error.message}</pre>`}${noticeList(shownNotices(record).filter(({ level }) => level !== 'info'))}
    <p class="quiet">${description && `${description}. `}Ended ${endedAt.slice(0, 19).replace('T', ' ')} UTC, on ${engine}.</p>
  </header>`;
}

function failedCheck({ table, name, failures, isWarning, detail, sample }: CheckResult): Html {
  return markup`<div class="failure">
    <h3>${isWarning ? '⚠' : '✗'} ${table}: ${name}</h3>
    <p>${detail ?? counted(failures, 'failing row')}.${isWarning && ' This check only warns.'}</p>
    ${sample && dataTable(sample, 'never')}
  </div>`;
}

export function checkList(checks: readonly CheckResult[]): Content {
  const passed = checks.filter((check) => check.failures === 0);
  const byTable = [...new Set(passed.map((check) => check.table))].map((table) => {
    const names = passed.filter((check) => check.table === table).map((check) => markup`<li>${check.name}</li>`);
    return markup`<div><h3>${table}</h3><ul class="passed">${names}</ul></div>`;
  });
  return (
    checks.length > 0 && [
      checks.filter((check) => check.failures > 0).map(failedCheck),
      markup`<details><summary>${passed.length} of ${checks.length} checks passed</summary><div class="cards">${byTable}</div></details>`,
    ]
  );
}

export function sourceRows({ sources }: RunRecord): Content {
  const counts = rowCountsOf(sources);
  const [table, cleaned] = [rowCountsTable(counts), cleanedTextTable(counts)];
  return table.rows.length > 0 && [dataTable(table), cleaned.rows.length > 0 && dataTable(cleaned)];
}

export function figures(numbers: readonly NamedNumber[]): Content {
  return (
    numbers.length > 0 &&
    markup`<div class="figures">${numbers.map(({ name, value }) => markup`<div><b>${formatCount(value)}</b>${name}</div>`)}</div>`
  );
}

export function changes(record: RunRecord): Content {
  const { earlierRelease, release, run, status, tables } = record;
  if (status === 'unchanged') return markup`<p>Nothing.</p>`;
  if (status === 'published' && release !== run) return false;
  if (earlierRelease === null) return status === 'published' && markup`<p>This is the first release.</p>`;
  const rows = Object.entries(tables).map(([name, { rows: now = null, earlierRows: before = null }]) => [
    name,
    before,
    now,
    now === null ? null : now - (before ?? 0),
  ]);
  return [
    markup`<p>Compared with release ${earlierRelease}.</p>`,
    list(record.changes),
    dataTable({ columns: ['table', 'rows before', 'rows now', 'difference'], rows }),
  ];
}

export function viewList({ views = {} }: RunRecord): Content {
  const rows = Object.entries(views).map(([name, { description = '', reads, columns }]) => [
    name,
    description,
    reads.join(', '),
    columns.map((column) => column.name).join(', '),
  ]);
  return rows.length > 0 && dataTable({ columns: ['view', 'description', 'reads', 'columns'], rows });
}

export function question(answer: Answer): Html {
  const { title, sql, chart, restsOn, marks, result } = answer;
  const shown = { ...result, rows: result.rows.slice(0, ROWS_SHOWN) };
  const part = result.rows.length > ROWS_SHOWN ? `first ${ROWS_SHOWN} of ` : '';
  return markup`<article>
    <h3>${title}</h3>
    <p class="quiet">Rests on ${formatCount(restsOn.count)} ${restsOn.unit}. ${unknownBasis(answer)}${part && ` Only the ${part}${counted(result.rows.length, 'row')} are shown.`}</p>
    ${result.rows.length === 0 ? markup`<p>No rows fit this question.</p>` : markup`<div class="charts" data-answer="${JSON.stringify({ chart, marks, result: shown })}"></div>`}
    <details><summary>Table (${part}${counted(result.rows.length, 'row')})</summary>${dataTable(answerTable({ ...answer, result: shown }), 'never')}</details>
    <details><summary>SQL</summary><pre class="sql">${dedent(sql)}</pre></details>
  </article>`;
}
