import { mkdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { RefineryError } from '../../common/errors';
import { Project } from '../../config/project';
import { locationsOverlap } from '../../lake/stores/locations';
import { MODEL_NAME } from '../../modeling/validity/problems';
import { openLake } from '../lake-access';
import { guessSources } from './guess-sources';
import type { GuessedSource } from './guessed-source';
import { projectFiles } from './project-files';

export { tableNameOf } from './project-files';

/** Writes a project in `target` with a source, and a first table, for each folder or file in `trusted`. */
export async function writeFirstModel(
  name: string,
  trusted: string,
  target: string,
): Promise<{ sources: GuessedSource[]; skipped: string[] }> {
  if (!MODEL_NAME.test(name) || name === 'refined')
    throw new RefineryError(
      'configuration',
      `--name must be lower-case letters, digits, "-" and "_", and not "refined".`,
    );
  if (locationsOverlap(trusted, path.join(target, 'refined')))
    throw new RefineryError('configuration', `The project would lie inside ${trusted}. Name a folder apart from it.`);
  const project = new Project();
  const selection = { project, model: { name, sources: [], tables: [] }, layer: { refined: project.worker.scratch } };
  return openLake(selection, async (lake) => {
    const { sources, skipped } = await guessSources(lake, trusted);
    const sql = "select keyword_name from duckdb_keywords() where keyword_category <> 'unreserved'";
    const [words] = await lake.duckdb.run([{ kind: 'query', sql }]);
    const keywords = new Set(words?.rows.flat() as string[]);
    await mkdir(path.join(target, name), { recursive: true });
    for (const [file, text] of Object.entries(projectFiles({ name, trusted, sources, keywords }, target)))
      await writeFile(path.join(target, file), text, { flag: 'wx' });
    return { sources, skipped };
  });
}
