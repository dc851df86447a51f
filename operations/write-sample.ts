import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { RefineryError } from '../common/errors';
import { formatCount } from '../common/format';
import type { Project } from '../config/project';
import { DuckDbEngine } from '../engines/duckdb/duckdb-engine';
import { inspectTable } from '../lake/parquet/written-table';
import { FolderStore } from '../lake/stores/folder-store';
import type { ModelDefinition, SampleOptions } from '../modeling/definitions';
import { Host } from '../runtime/ports/ports';

const MARKER = '_SYNTHETIC.txt';

/** Only an earlier sample is ever replaced. */
async function claimFolder(folder: string, model: string, { size, seed, addedNights }: SampleOptions): Promise<void> {
  await mkdir(folder, { recursive: true });
  if ((await readdir(folder)).length > 0 && !existsSync(path.join(folder, MARKER))) {
    throw new RefineryError(
      'configuration',
      `${folder} already holds files that are not a sample. Choose an empty folder with --out.`,
    );
  }
  await writeFile(
    path.join(folder, MARKER),
    `Synthetic data for the model ${model} (size ${size}, seed ${seed}${addedNights ? `, added nights ${addedNights}` : ''}). Every name and figure is invented.\n`,
  );
}

/** The options of the sample in a folder, with one night more. */
async function nextNight(folder: string): Promise<SampleOptions> {
  const marker = await readFile(path.join(folder, MARKER), 'utf8').catch(() => '');
  const [, size, seed, nights = 0] = /\(size (\d+), seed (\d+)(?:, added nights (\d+))?\)/.exec(marker) ?? [];
  if (size === undefined)
    throw new RefineryError('configuration', `${folder} holds no sample to add a night to. Name one with --out.`);
  return { size: Number(size), seed: Number(seed), addedNights: Number(nights) + 1 };
}

/** Returns what it wrote, as a sentence. */
export async function writeSample(
  project: Project,
  model: ModelDefinition,
  folder: string,
  wanted: SampleOptions | 'next night',
): Promise<string> {
  if (!model.sample) throw new RefineryError('configuration', `Model ${model.name} declares no sample.`);
  const options = wanted === 'next night' ? await nextNight(folder) : wanted;
  const before =
    wanted === 'next night' ? model.sample({ ...options, addedNights: (options.addedNights ?? 1) - 1 }) : {};
  const folders = Object.entries(model.sample(options)).filter(([subfolder]) => !Object.hasOwn(before, subfolder));
  if (folders.length === 0)
    throw new RefineryError('configuration', `The sample of ${model.name} has no further nights.`);
  await claimFolder(folder, model.name, options);
  const store = new FolderStore();
  const host = new Host(project.worker);
  let rows = 0;
  try {
    for (const [subfolder, sql] of folders) {
      const location = path.join(folder, subfolder);
      const earlier = existsSync(location) ? await readdir(location) : [];
      const parts = earlier.filter((name) => /^part-\d+\.parquet$/.test(name));
      if (parts.length < earlier.length) {
        throw new RefineryError(
          'configuration',
          `${location} holds files that are not part of a sample. Choose an empty folder with --out.`,
        );
      }
      await Promise.all(parts.map((name) => rm(path.join(location, name))));
      await new DuckDbEngine(host.duckdb, store).run([{ kind: 'write', sql, location }]);
      rows += (await inspectTable(store, location)).rows;
    }
  } finally {
    await host.close();
  }
  return `Wrote ${formatCount(rows)} rows of synthetic Trusted data for ${model.name} to ${folder}`;
}
