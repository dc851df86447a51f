// `--skip` leaves a delivery or a file out, for as long as it stays as it is.
import { RefineryError } from '../../common/errors';
import type { Notice } from '../../common/notices';
import type { Skip } from '../../lake/releases/source-record';
import type { SourceFile } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import { namedIn, type SourceLimits } from '../judge/limits';
import { sourceNotice } from '../source-notice';
import type { ReadOptions } from '../values/conventions';
import { deliveriesOf, nameOfMoment } from './deliveries';
import { deliveryPathOf } from './table-files';

export interface Skipping {
  /** Those that are not left out. */
  readonly files: readonly SourceFile[];
  readonly skips: readonly Skip[];
  readonly notices: readonly Notice[];
}

const stateOf = ({ path, etag }: SourceFile): string => `${path} ${etag}`;

/** For each file, the names that `--skip` may give it by. */
function namesOfFiles(source: SourceDefinition, files: readonly SourceFile[], options: ReadOptions): string[][] {
  const paths = files.map((file) => deliveryPathOf(file, source));
  return deliveriesOf(paths, source, options).map(({ at, exactlyAt = at }, index) => [
    files[index]?.path ?? '',
    nameOfMoment(at),
    nameOfMoment(exactlyAt),
  ]);
}

export function skipDeliveries(
  source: SourceDefinition,
  files: readonly SourceFile[],
  remembered: readonly Skip[] = [],
  options: ReadOptions & Pick<SourceLimits, 'skip' | 'accept'>,
): Skipping {
  const asked = namedIn(options.skip, source.name);
  if (asked.length === 0 && remembered.length === 0) return { files, skips: [], notices: [] };
  const names = namesOfFiles(source, files, options);
  const filesNamed = (name: string): SourceFile[] => files.filter((_, index) => names[index]?.includes(name));
  const skips: Skip[] = [];
  const notices: Notice[] = [];
  const leftOut = (name: string): Notice =>
    sourceNotice(
      'delivery-skipped',
      source.name,
      `${name} is left out until it changes. To take it as it is, run with --accept ${source.name}:${name}`,
      { delivery: name },
    );

  for (const name of new Set(asked)) {
    const named = filesNamed(name);
    if (named.length === 0)
      throw new RefineryError(
        'input',
        `--skip names ${name}, which is no delivery and no file here. Give a delivery such as ${names.at(-1)?.[1]}, or a path such as ${files.at(-1)?.path}.`,
      );
    skips.push({ name, files: named.map(stateOf) });
    notices.push(leftOut(name));
  }

  const accepted = namedIn(options.accept, source.name);
  for (const skip of remembered.filter(({ name }) => !asked.includes(name) && !accepted.includes(name))) {
    const named = filesNamed(skip.name);
    if (named.some((file) => !file.isRetained && !skip.files.includes(stateOf(file)))) {
      const finding = `${skip.name} has changed since it was left out, so it is read again`;
      notices.push(sourceNotice('skip-ended', source.name, finding, { delivery: skip.name }));
    } else if (named.length > 0) {
      skips.push(skip);
      notices.push({ ...leftOut(skip.name), level: 'info' });
    }
  }
  const isSkipped = (index: number): boolean => skips.some(({ name }) => names[index]?.includes(name));
  return { files: files.filter((_, index) => !isSkipped(index)), skips, notices };
}
