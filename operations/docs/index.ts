import { mkdir, readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { messageOf, RefineryError } from '../../common/errors';
import type { Project } from '../../config/project';
import { DuckDbEngine } from '../../engines/duckdb/duckdb-engine';
import type { Manifest } from '../../lake/releases/manifest';
import type { RunRecord } from '../../lake/releases/recorded-run';
import { recentRunRecords } from '../../lake/releases/run-record';
import { FolderStore } from '../../lake/stores/folder-store';
import { containsLocation, isUrl } from '../../lake/stores/locations';
import { DOCS_MARK, renderDocs } from '../../report/docs';
import type { DocumentedModel } from '../../report/docs/documented';
import { DOCS_SCRIPT } from '../../runtime/package-root';
import { Host } from '../../runtime/ports/ports';
import { modelLineage } from '../../tables/lineage/model-lineage';
import { LineageGraph, type TracedModel } from '../../tables/lineage/trace';
import { openLake, type Selection } from '../lake-access';
import { documentRelations } from './document-model';
import { documentNight } from './document-night';

const MOST_NIGHTS = 60;

interface History {
  readonly manifest?: Manifest | undefined;
  readonly records: readonly RunRecord[];
}

async function historyOf(selection: Selection): Promise<History> {
  if (selection.layer.refined === undefined) return { records: [] };
  return openLake(selection, async ({ releases }) => ({
    manifest: await releases.manifestIfAny((await releases.pointer()).release),
    records: await recentRunRecords(releases, MOST_NIGHTS),
  }));
}

async function documentModel(selection: Selection, lineage: LineageGraph, today: string): Promise<DocumentedModel> {
  const { model, layer } = selection;
  const { manifest, records } = await historyOf(selection);
  return {
    name: model.name,
    description: model.description,
    hasLake: layer.refined !== undefined,
    release: manifest && { id: manifest.release, createdAt: manifest.createdAt },
    relations: documentRelations({ model, manifest, today, lineage }),
    nights: records.map(documentNight),
  };
}

async function pageFileIn(out: string, selections: readonly Selection[]): Promise<string> {
  if (isUrl(out)) throw new RefineryError('configuration', '--out must be a folder. Copy the page to S3 afterwards.');
  const file = path.resolve(out, 'index.html');
  const lake = selections
    .flatMap(({ layer: { refined, trusted, sources = {} } }) => [refined, trusted, ...Object.values(sources)])
    .find((location) => location !== undefined && containsLocation(location, file));
  if (lake !== undefined)
    throw new RefineryError(
      'configuration',
      `${file} would be inside the lake at ${lake}. Name another folder with --out.`,
    );
  const earlier = await readFile(file, 'utf8').catch(() => '');
  if (earlier !== '' && !earlier.includes(DOCS_MARK))
    throw new RefineryError(
      'configuration',
      `${file} exists, and Refinery did not write it. Name another folder with --out.`,
    );
  return file;
}

/** Writes the page that explains these models to `index.html` in a folder, and returns its path. */
export async function writeDocs(project: Project, selections: readonly Selection[], out: string): Promise<string> {
  const file = await pageFileIn(out, selections);
  const writtenAt = new Date().toISOString();
  const host = new Host(project.worker);
  const models: DocumentedModel[] = [];
  try {
    const engine = new DuckDbEngine(host.duckdb, new FolderStore());
    const traced: TracedModel[] = [];
    for (const { model } of selections) traced.push({ model, lineage: await modelLineage(engine, model) });
    const lineage = new LineageGraph(traced);
    for (const selection of selections) models.push(await documentModel(selection, lineage, writtenAt.slice(0, 10)));
  } finally {
    await host.close();
  }
  const page = renderDocs({ writtenAt, models }, await readFile(DOCS_SCRIPT, 'utf8'));
  try {
    await mkdir(path.dirname(file), { recursive: true });
    await writeFile(file, page);
  } catch (error) {
    throw new RefineryError(
      'configuration',
      `Cannot write ${file}: ${messageOf(error)}. Name another folder with --out.`,
    );
  }
  return file;
}
