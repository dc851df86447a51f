import type { Command } from 'commander';
import { messageOf } from '../../common/errors';
import { loadProject } from '../../config/project';
import { SETTING_NAMES } from '../../config/settings';
import { type Examination, examineModel, examineTemporal } from '../../operations/doctor';
import { addCommand, withSettings } from '../options';
import { EXIT, print, printable, say } from '../output/terminal';
import { selectModel, withLake } from '../selection';

async function report(examinations: readonly Examination[]): Promise<void> {
  for (const [subject, examine] of examinations) {
    const [verdict, detail] = await examine().then(
      (found) => (typeof found === 'string' ? (['ok', found] as const) : (['warning', found.warning] as const)),
      (error: unknown) => ['FAILED', messageOf(error)] as const,
    );
    if (verdict === 'FAILED') process.exitCode = EXIT.failed;
    print(printable(`${verdict.padEnd(7)} ${subject}: ${detail.replaceAll('\n', '\n        ')}`));
  }
}

export function addDoctor(program: Command): void {
  const command = addCommand(
    program,
    'doctor [model]',
    'check Temporal, the locations and AWS before the first night',
    ['doctor', 'doctor horror --trusted s3://lake/trusted --refined s3://lake/refined --database refined_db'],
  );
  withSettings(command, SETTING_NAMES).action(async (name: string | undefined, options: object) => {
    const project = await loadProject();
    const selections = await Promise.all(
      (name === undefined ? project.listed : [name]).map((each) => selectModel(each, options)),
    );
    await report([examineTemporal(project.worker.taskQueue, say)]);
    if (selections.length === 0) say('Name a model, or list some in refinery.config.ts, to check their locations too.');
    for (const selection of selections) {
      print(`\n${selection.model.name}`);
      await withLake(selection, async (lake) => report(await examineModel(selection, lake)));
    }
  });
}
