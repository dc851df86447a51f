import { pathInBuild } from '../releases/layout';
import { partitionValues } from '../stores/locations';
import type { TableFormat } from './format-port';

/** Glue refuses the first, and Athena reads the second as null. */
const UNFIT_FOR_GLUE = ['', String.raw`\N`];

/** A table is one folder of Parquet files, with a `name=value` folder for each partition. */
export const hiveFormat: TableFormat = {
  name: 'hive',
  sharesFiles: false,

  isFormatOf: (record) => record.iceberg === undefined,

  refusedPartitions({ dataFiles = [] }) {
    const refusals = dataFiles
      .flatMap(({ path }) => [...partitionValues(pathInBuild(path))])
      .filter(([, value]) => value !== null && UNFIT_FOR_GLUE.includes(value))
      .map(
        ([name, value]) => `${name} holds "${value}", which Athena cannot read. Give those rows another value, or null`,
      );
    return [...new Set(refusals)];
  },

  openTable: () => Promise.resolve({ fieldIds: [], finish: () => Promise.resolve({}) }),
};
