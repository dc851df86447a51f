import type { Command } from 'commander';
import { loadProject } from '../../config/project';
import { writeDocs } from '../../operations/docs';
import type { Selection } from '../../operations/lake-access';
import { completeModel } from '../../tables/completion/complete-model';
import { addCommand, flagLayer, LAKE_SETTINGS, withSettings } from '../options';
import { print } from '../output/terminal';
import { selectModelNames } from '../selection';

export function addDocs(program: Command): void {
  const command = addCommand(
    program,
    'docs [model]',
    'write one HTML page that explains the tables and their lineage',
    ['docs --out site', 'docs horror --refined lake/refined --out site'],
  );
  withSettings(command, LAKE_SETTINGS)
    .requiredOption('--out <folder>', 'the folder to write index.html to')
    .action(async (name: string | undefined, options: { readonly out: string }) => {
      const project = await loadProject();
      const selections: Selection[] = [];
      for (const each of selectModelNames(project, name === undefined ? [] : [name], options)) {
        const model = await completeModel(project.model(each));
        selections.push({ project, model, layer: project.settings(each, flagLayer(options)) });
      }
      print(await writeDocs(project, selections, options.out));
    });
}
