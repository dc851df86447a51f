import { existsSync } from 'node:fs';
import path from 'node:path';
import { shop } from '../../examples/shop/shop';
import { builtInModels } from '../../models';
import { flagsOf, inputOf, useAws } from '../support/aws';
import { cliIn } from '../support/cli';
import { filesBelow, queryResult, ROOT, SHARED, tempFolder, writeSample } from '../support/files';
import { isLongForm, someBuiltInModels } from '../support/long-form';
import { useWorkerRole } from '../support/roles';
import { useRefinery } from '../support/temporal';

jest.setTimeout(300_000);
const aws = useAws();
useWorkerRole(aws);
const refinery = useRefinery({ models: [shop] });

/** The real lake has too many rows to compare as JavaScript objects. */
async function digestsOf(result) {
  const digests = {};
  for (const name of Object.keys(result.tables)) {
    const sql = `select count(*) as rows, sum(md5_number_upper(to_json(each_row)))::varchar as sum from ${name} as each_row`;
    digests[name] = await queryResult(result, sql);
  }
  return digests;
}

test.each([...someBuiltInModels, shop])(
  '$name goes from S3 to S3 with the rows and answers of a local build',
  async (model) => {
    const real = path.join(SHARED, 'lake', model.name);
    const trusted = existsSync(real) && (isLongForm || model.name === 'war-blocs') ? real : await writeSample(model);
    const request = await aws.request(model.name, trusted, {
      crawlerRole: await aws.role(),
      tablePrefix: model === builtInModels[1] ? 'war_' : undefined,
    });
    // The newest real delivery of crime-war has no vote counts at all. The emulator's Athena cannot query a view.
    const onAws = await refinery.publish(request, 'column-emptied', 'view-unreadable');

    const fetched = aws.callsOf('s3:GetObject').filter((call) => call.url.pathname.endsWith('.parquet'));
    const ranges = fetched.map((call) => `${call.url.pathname} ${call.headers.range}`);
    expect(new Set(ranges).size).toBe(ranges.length);
    expect(fetched.filter((call) => call.url.pathname.includes('/refined/'))).toEqual([]);
    expect(filesBelow(process.env.REFINERY_HOME).filter((file) => file.includes(`-${process.pid}-`))).toEqual([]);

    const local = await refinery.publish({ model: model.name, trusted, refined: tempFolder() }, 'column-emptied');
    expect(await digestsOf(await aws.download(onAws))).toEqual(await digestsOf(local));

    const cli = cliIn(tempFolder(), { REFINERY_CONFIG: path.join(ROOT, 'examples/shop/refinery.config.ts') });
    const { refined, database, athenaOutput, tablePrefix } = request;
    const flags = [
      ...flagsOf({ model: model.name, refined, database, athenaOutput, ...(tablePrefix && { tablePrefix }) }),
      '--format',
      'json',
    ];
    const [viaAthena, viaDuckDb] = [await cli.json('ask', ...flags, '--athena'), await cli.json('ask', ...flags)];
    // The emulator types a sum of whole numbers as text.
    const asText = (answers) =>
      answers.map(({ rows, restsOn }) => [restsOn, rows.map((row) => Object.values(row).map(String))]);
    expect(asText(viaAthena)).toEqual(asText(viaDuckDb));

    const statements = aws.callsOf('athena:StartQueryExecution').map((call) => inputOf(call).QueryString);
    expect(statements.filter((sql) => !sql.endsWith(' limit 0') || !sql.includes('_wide"'))).toHaveLength(
      1 + model.sanity.length + 2 * model.questions.length,
    );
  },
);
