import type { SourceFile } from '../../lake/stores/store';
import type { SourceDefinition } from '../../modeling/sources';
import { ColumnMatcher } from '../files/match-columns';
import type { Guess, OpenedFile } from '../files/opened-file';
import { assertWestern, asUtf8, declaredEncoding, gzippedOnce, notEncodedAs, transcode } from './decode';
import { openCsv } from './open-csv';
import { openJson } from './open-json';
import { namingFile, type Opening, type TextContext } from './text-file';

const CSV_NAME = /\.[ctp]sv(?:\.gz)?$/i;
const JSON_NAME = /\.(?:json|jsonl|ndjson)(?:\.gz)?$/i;
/** A CSV may start with a bracket too, as in `[id],[name]`. */
const JSON_START = /^\s*(?:null\s+)*(?:\{\s*["}]|\[\s*(?:[[\]{"]|null\b|$))/;
const WESTERN = 'windows-1252';

const ENCODING_GUESS: Guess = {
  code: 'encoding-guessed',
  finding: "not UTF-8, so read as Windows-1252. If that is wrong, set the source's encoding, or --encoding",
};

/** A second reading of the file may bring guesses of its own, in place of the first's. */
function withEncodingGuess(opened: OpenedFile): OpenedFile {
  const { text, guesses = [] } = opened;
  const told = { ...opened, guesses: [...guesses, ENCODING_GUESS] };
  const { fallBack } = text ?? {};
  if (!text || !fallBack) return told;
  return { ...told, text: { ...text, fallBack: async () => withEncodingGuess({ guesses, ...(await fallBack()) }) } };
}

/** Finds a text file's encoding and format, and who is to parse it. `copy` is its copy on this machine. */
export function openText(
  context: TextContext,
  source: SourceDefinition,
  file: SourceFile,
  copy: string,
): Promise<OpenedFile> {
  const matcher = new ColumnMatcher(source);
  const open = async (path: string, encoding: string): Promise<Opening | undefined> => {
    const utf8 = encoding === 'utf-8' ? path : context.scratch.newPath();
    if (utf8 !== path) await transcode(path, encoding, utf8);
    const text = await asUtf8(utf8);
    const looksLikeJson = JSON_NAME.test(file.path) || (!CSV_NAME.test(file.path) && JSON_START.test(text.head));
    const isJson = source.format === undefined ? looksLikeJson : source.format === 'json';
    return (isJson ? openJson : openCsv)({ context, source, matcher, file, text });
  };

  return namingFile(file, async () => {
    const path = await gzippedOnce(copy, () => context.scratch.newPath());
    const proven = await declaredEncoding(path);
    const unicode = await open(path, proven ?? 'utf-8');
    if (unicode) return { ...unicode, file };
    const named = source.encoding ?? context.options.encoding;
    if (proven === undefined && named === undefined) await assertWestern(path);
    const other = proven === undefined ? await open(path, named ?? WESTERN) : undefined;
    if (!other) throw notEncodedAs('UTF-8');
    return named === undefined ? withEncodingGuess({ ...other, file }) : { ...other, file };
  });
}
