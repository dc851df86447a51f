// Brings a table's file, and all that deletes rows from it, to this machine.
import { appendFile, writeFile } from 'node:fs/promises';
import { RefineryError } from '../../common/errors';
import { groupBy } from '../../common/groups';
import { mapInParallel } from '../../common/parallel';
import { type Footer, readFooter } from '../../lake/parquet/footer';
import type { Deletes, DeletionVector, EqualityColumn, EqualityDeletes } from '../../lake/stores/store';
import { type Field, partsOf } from '../../modeling/column-types';
import type { StoredFile } from '../../modeling/job';
import type { TextContext } from '../text/text-file';
import type { OpenedDeletes, OpenedEquality } from './opened-file';

const POSITIONS_PER_WRITE = 100_000;

/** Where a file stores a column, if it does. */
function storedField({ fields, ids }: Footer, { path }: EqualityColumn): Field | undefined {
  const steps: Field[] = [];
  for (const { id, mappedNames } of path) {
    const outer = steps.at(-1);
    const field = (outer ? partsOf(outer.type) : fields).find((each) =>
      ids.has(each) ? ids.get(each) === id : mappedNames?.includes(each.name),
    );
    if (!field) return undefined;
    steps.push(field);
  }
  const [first, ...inside] = steps;
  return (
    first && { name: first.name, type: (inside.at(-1) ?? first).type, inside: inside.map(({ name }) => ({ name })) }
  );
}

export class DeleteOpener {
  /** One file of equality deletes may reach every file of a table. */
  private readonly footers = new Map<string, Promise<Footer>>();

  constructor(private readonly context: TextContext) {}

  async open(file: StoredFile, footer: Footer, deletes: Deletes): Promise<OpenedDeletes> {
    const { files, vectors = [], equalities = [] } = deletes;
    return {
      dataPath: await this.localCopy(file),
      positionPaths: await mapInParallel(files, (each) => this.localCopy(each)),
      vectorPath: vectors.length > 0 ? await this.writePositions(file, vectors) : undefined,
      equalities: (await mapInParallel(equalities, (each) => this.openEqualities(footer, each))).flat(),
    };
  }

  private localCopy(file: StoredFile): Promise<string> {
    return this.context.store.localCopy(file, this.context.signal);
  }

  private async writePositions({ location }: StoredFile, vectors: readonly DeletionVector[]): Promise<string> {
    const { store, scratch, signal } = this.context;
    // Few runs need its WebAssembly.
    const { readVector } = await import('../../lake/formats/deletion-vector');
    const path = scratch.newPath();
    await writeFile(path, 'pos\n');
    const blocks = await mapInParallel(vectors, (vector) => readVector(store, vector, location));
    for (const { base, offsets } of blocks.flat()) {
      for (let start = 0; start < offsets.length; start += POSITIONS_PER_WRITE) {
        signal?.throwIfAborted();
        const some = offsets.subarray(start, start + POSITIONS_PER_WRITE);
        await appendFile(path, Array.from(some, (offset) => `${base + offset}\n`).join(''));
      }
    }
    return path;
  }

  /** Delete files that store their columns alike are read together. */
  private async openEqualities(data: Footer, { columns, files }: EqualityDeletes): Promise<OpenedEquality[]> {
    const opened = await mapInParallel(files, async (file) => {
      const reading = this.footers.get(file.location) ?? readFooter(this.context.store, file);
      this.footers.set(file.location, reading);
      const footer = await reading;
      const pairs = columns.map((column) => {
        const deleted = storedField(footer, column);
        if (deleted) return { deleted, stored: storedField(data, column), constant: column.constant };
        throw new RefineryError(
          'input',
          `${file.location} deletes by the field with the id ${column.path.at(-1)?.id}, and has no such field. Restore it.`,
        );
      });
      return { pairs, schema: JSON.stringify([pairs, footer.fields]), path: await this.localCopy(file) };
    });
    return groupBy(opened, ({ schema }) => schema).map((alike) => ({
      pairs: alike[0]?.pairs ?? [],
      paths: alike.map(({ path }) => path),
    }));
  }
}
