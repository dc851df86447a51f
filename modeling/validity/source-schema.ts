// Every option of a source, and what its value must be.
import { z } from 'zod/v3';
import { compileDateFormat } from '../date-format';
import type { SourceInput } from '../inputs';
import type { Changes, FileOptions, Freshness, SourceColumn, ValueOptions } from '../sources';
import {
  byColumn,
  deferred,
  FLAG,
  holding,
  LABEL,
  lenient,
  mustBe,
  NAMES,
  oneOf,
  type Options,
  pattern,
  record,
  RELATED,
  TEXT,
  text,
  texts,
} from './option-types';

const character = z.string().regex(/^[^\n\r\x80-\uffff]$/);

/** Text from which something can be made. */
const making = (make: (value: string) => unknown): z.ZodTypeAny =>
  text.refine((value) => {
    try {
      return Boolean(make(value));
    } catch {
      return false;
    }
  });

const VALUE_OPTIONS = deferred<ValueOptions>({
  dateOrder: oneOf('dmy', 'mdy'),
  decimalMark: oneOf('point', 'comma'),
  epochUnit: oneOf('days', 'seconds', 'millis', 'micros', 'nanos'),
  nullValues: mustBe("a list of texts, such as ['NULL']", z.array(z.string())),
  trim: mustBe('true or false', z.boolean()),
  timeZone: mustBe(
    'the name of a zone, such as America/Sao_Paulo',
    making(
      (timeZone) => /^(?:UTC|[A-Z]\w+\/[A-Z][\w/+-]+)$/.test(timeZone) && new Intl.DateTimeFormat('en', { timeZone }),
    ),
  ),
  dateFormat: {
    schema: z.unknown().superRefine((format, context) => {
      const compiled = compileDateFormat(String(format));
      if (typeof compiled === 'string') context.addIssue({ code: 'custom', message: `cannot be used: ${compiled}` });
    }),
  },
});

const FILE_OPTIONS = deferred<FileOptions & Pick<SourceInput, 'deliveredAt' | 'marker' | 'retain'>>({
  marker: mustBe("a file's name, such as _SUCCESS", text.regex(/^[^/]+$/)),
  retain: mustBe('true or false', z.boolean()),
  files: mustBe('a glob, a list of globs or a pattern', text, texts.min(1), pattern),
  format: oneOf('parquet', 'csv', 'json'),
  delimiter: mustBe('one ASCII character', character),
  header: mustBe('false, or a list of names', z.boolean(), texts.min(1)),
  quote: mustBe('one ASCII character, or false', z.literal(false), character),
  escape: oneOf('double', 'backslash-in-quotes', 'backslash'),
  rowsAt: mustBe('a path such as data.items', text),
  encoding: mustBe(
    'a known encoding, such as windows-1252',
    making((encoding) => new TextDecoder(encoding)),
  ),
  deliveredAt: mustBe(
    "a folder's name or a pattern",
    pattern,
    making((source) => new RegExp(source)),
  ),
});

export const SOURCE_COLUMN_OPTIONS: Options<SourceColumn> = {
  type: RELATED,
  description: LABEL,
  from: RELATED,
  sql: RELATED,
  required: FLAG,
  mayBeAbsent: FLAG,
  aliases: mustBe("a list of names, such as ['Order No']", z.array(z.string())),
  prefix: TEXT,
  min: {
    ...mustBe('a number, without quotes', z.number().finite(), z.bigint()),
    misread: (value) => (typeof value === 'string' && /^-?\d+(?:\.\d+)?$/.test(value) ? 'It is text' : undefined),
  },
  identifies: mustBe("a word in lower case, such as 'customer'", z.string().regex(/^[a-z][a-z0-9_]*$/)),
  personal: mustBe('true or false', z.boolean()),
  base64Scale: mustBe('a whole number of places, such as 2', z.number().int().min(-38).max(38)),
  separator: TEXT,
  ...VALUE_OPTIONS,
};

const FRESHNESS_OPTIONS: Options<Freshness> = { warnAfter: RELATED, failAfter: RELATED, column: RELATED };
const CHANGES_OPTIONS: Options<Changes> = {
  order: RELATED,
  time: TEXT,
  deleted: RELATED,
  deletesFirst: FLAG,
  truncated: TEXT,
  asBefore: TEXT,
};

export const SOURCE_OPTIONS: Options<SourceInput> = {
  name: TEXT,
  description: LABEL,
  columns: byColumn(SOURCE_COLUMN_OPTIONS, {
    ...mustBe("an object such as { id: 'int', name: { type: 'string' } }", z.record(z.union([z.string(), record]))),
    refusesNull: true,
  }),
  publishedBy: RELATED,
  table: TEXT,
  notices: RELATED,
  key: { ...NAMES, refusesNull: true },
  arrives: holding({ changes: holding(CHANGES_OPTIONS, RELATED) }, RELATED),
  freshness: holding(FRESHNESS_OPTIONS, lenient(mustBe("an object such as { warnAfter: '26h' }", record))),
  mayBeEmpty: FLAG,
  ...FILE_OPTIONS,
  ...VALUE_OPTIONS,
};
