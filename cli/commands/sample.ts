import { existsSync } from 'node:fs';
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { Command } from 'commander';
import { loadProject } from '../../config/project';
import { DuckDbEngine } from '../../engines/duckdb';
import type { Engine } from '../../engines/engine';
import { FolderStore } from '../../lake/folder-store';
import { isUrl } from '../../lake/locations';
import { inspectTable } from '../../lake/written-table';
import type { ModelDefinition, SampleOptions } from '../../modeling/definitions';
import { RefineryError } from '../../modeling/errors';
import { formatCount } from '../../modeling/format';
import { Host } from '../../runtime/ports';
import { addCommand, wholeNumber } from '../options';
import { commandName, print, say, shellQuote } from '../terminal';

const MARKER = '_SYNTHETIC.txt';

/** Only an earlier sample is ever replaced. */
async function claimFolder(folder: string, model: string, { size, seed }: SampleOptions): Promise<void> {
  await mkdir(folder, { recursive: true });
  if ((await readdir(folder)).length > 0 && !existsSync(path.join(folder, MARKER))) {
    throw new RefineryError(
      'configuration',
      `${folder} already holds files that are not a sample. Choose an empty folder with --out.`,
    );
  }
  await writeFile(
    path.join(folder, MARKER),
    `Synthetic data for the model ${model} (size ${size}, seed ${seed}). Every name and figure is invented.\n`,
  );
}

async function writeSample(
  engine: Engine,
  model: ModelDefinition,
  folder: string,
  options: SampleOptions,
): Promise<void> {
  if (!model.sample) throw new RefineryError('configuration', `Model ${model.name} declares no sample.`);
  await claimFolder(folder, model.name, options);
  let rows = 0;
  for (const [subfolder, sql] of Object.entries(model.sample(options))) {
    const location = path.join(folder, subfolder);
    const earlier = existsSync(location) ? await readdir(location) : [];
    await Promise.all(
      earlier.filter((name) => /^part-\d+\.parquet$/.test(name)).map((name) => rm(path.join(location, name))),
    );
    await engine.run([{ kind: 'write', sql, location }]);
    rows += (await inspectTable(new FolderStore(), location)).rows;
  }
  print(`Wrote ${formatCount(rows)} rows of synthetic Trusted data for ${model.name} to ${folder}`);
}

export function addSample(program: Command): void {
  addCommand(program, 'sample [model]', 'write synthetic Trusted data for one model, or for each in a subfolder', [
    'sample horror --out lake/trusted --size 5000',
  ])
    .option('--out <folder>', 'where to write (default: sample/<model>)')
    .option('--size <count>', 'how many of the main entity to invent', wholeNumber(1, 200_000_000), 2000)
    .option('--seed <number>', 'the same seed gives the same rows', wholeNumber(0, 2 ** 31), 1)
    .action(async (name: string | undefined, options: SampleOptions & { readonly out?: string }) => {
      const { out } = options;
      if (out !== undefined && isUrl(out))
        throw new RefineryError('configuration', '--out must be a folder. Copy the sample to S3 afterwards.');
      const project = await loadProject();
      const models = name === undefined ? project.models.filter((model) => model.sample) : [project.model(name)];
      const folderOf = (model: ModelDefinition): string =>
        name !== undefined && out !== undefined ? path.resolve(out) : path.resolve(out ?? 'sample', model.name);
      const host = new Host(project.worker);
      try {
        for (const model of models)
          await writeSample(new DuckDbEngine(host.duckdb, new FolderStore()), model, folderOf(model), options);
      } finally {
        await host.close();
      }
      const [first] = models;
      if (first)
        say(
          `Build it with: ${commandName()} run ${first.name} --trusted ${shellQuote(folderOf(first))} --refined refined`,
        );
    });
}
