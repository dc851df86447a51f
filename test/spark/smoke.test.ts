import path from 'node:path';
import { OwnedProcess } from '../../common/owned-process';
import { inputOf, jsonReply, outputOf, useAws } from '../support/aws';
import { cliIn } from '../support/cli';
import { tempFolder, writeFile } from '../support/files';
import { longTest } from '../support/long-form';
import { SMALL_SPARK, useInstalledSpark } from './cluster';

jest.setTimeout(600_000);
const aws = useAws();

longTest("the smoke test's Glue job passes when local Spark runs what was sent, and nothing of it stays", async () => {
  const { bin } = await useInstalledSpark();
  let job;
  const played = (run) => ({ ...run, JobRunState: job?.hasEnded ? 'SUCCEEDED' : 'RUNNING' });
  aws.on('glue:GetJobRun', async (_, forward) => jsonReply({ JobRun: played(outputOf(await forward()).JobRun) }));
  aws.on('glue:StartJobRun', async (call, forward) => {
    const { JobName, Arguments } = inputOf(call);
    const { Command } = (await aws.glue.getJob({ JobName })).Job;
    const conf = {
      ...SMALL_SPARK,
      'spark.master': 'local[2]',
      'spark.hadoop.fs.s3a.endpoint': `http://127.0.0.1:${aws.port}`,
      'spark.hadoop.fs.s3a.path.style.access': 'true',
    };
    job = new OwnedProcess(path.join(bin, 'spark-submit'), [
      ...Object.entries(conf).flatMap((pair) => ['--conf', pair.join('=')]),
      writeFile(path.join(tempFolder(), 'script.py'), await aws.read(Command.ScriptLocation)),
      ...Object.entries(Arguments).flat(),
    ]);
    return forward();
  });
  try {
    const scratch = `${await aws.bucket()}/scratch`;
    const { code, stdout } = await cliIn(tempFolder())('smoke', scratch, '--glue-role', await aws.role(), '--yes');
    expect(stdout).toMatch(/^(ok +Glue job.*\n){4}ok +clean-up/m);
    expect([code, await aws.keys(scratch), (await aws.glue.getJobs({})).Jobs]).toEqual([0, [], []]);
  } finally {
    await job?.stop();
  }
});
