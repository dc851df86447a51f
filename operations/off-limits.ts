import { homedir } from 'node:os';
import { RefineryError } from '../common/errors';
import type { Manifest } from '../lake/releases/manifest';
import { containsLocation, locationsOverlap, resolveLocation } from '../lake/stores/locations';
import { splitTokens, type Token, tokensOf } from '../modeling/sql/tokens';
import type { RunSettings } from '../workflows/contract';

/** The places that only a run, or the writers of Trusted, may change. A release knows where its sources were. */
export function lakeLocations({ refined, trusted, sources }: RunSettings, manifest?: Manifest): string[] {
  const read = Object.values(manifest?.sources ?? {}).map((source) => source.location);
  return [refined, ...(trusted === undefined ? [] : [trusted]), ...Object.values(sources), ...read];
}

function locationIn(literal: string): string {
  const text = literal
    .slice(1, -1)
    .replaceAll("''", "'")
    .replace(/^file:(?:\/\/(?:localhost)?)?/, '');
  return resolveLocation(text.replace(/^~/, homedir()), process.cwd());
}

function refuse(reason: string): never {
  throw new RefineryError('configuration', `A query may only read the lake, and this one ${reason}. Nothing was run.`);
}

/** The tokens outside any brackets, from the statement's own verb on. */
function outline(tokens: readonly Token[]): string[] {
  const outer = tokens.flatMap(({ text, depth }) => (depth === 0 ? [text] : []));
  const isPrefix = /^(?:explain|prepare)$/i.test(outer[0] ?? '');
  const verb = outer.findIndex((token) =>
    /^(?:copy|export|attach|insert|update|delete|merge|create|select|with)$/i.test(token),
  );
  return outer.slice(isPrefix ? Math.max(0, verb) : 0);
}

/** Guards against a slip, not an attacker: SQL that would write into the lake is refused before any of it runs. */
export function assertReadsOnly(sql: string, lake: readonly string[], isAthena: boolean): void {
  for (const tokens of splitTokens(tokensOf(sql), ';')) {
    const outer = outline(tokens);
    const words = outer.map((token) => token.toLowerCase());
    const [verb = ''] = words;
    if (isAthena && /^(?:insert|update|delete|merge|drop|alter|msck|optimize|vacuum)$/.test(verb))
      refuse(`would change published tables with ${verb.toUpperCase()}`);

    const writesFiles = /^(?:export|attach|unload)$/.test(verb) || (verb === 'copy' && words.includes('to'));
    if (writesFiles) {
      const target = outer
        .slice(words.indexOf('to') + 1)
        .find((token) => !/^(?:export|attach|database|if|not|exists|or|replace)$/i.test(token));
      if (!target?.startsWith("'"))
        refuse('names its target in a way that cannot be checked: write it as a quoted path');
      const hit = lake.find((location) => locationsOverlap(location, locationIn(target)));
      if (hit !== undefined) refuse(`would write to ${target}, which overlaps ${hit}`);
    }
    // Settings such as profiling_output, and Athena's external_location, also name files to write.
    if (/^(?:set|pragma|call)$/.test(verb) || (isAthena && verb === 'create')) {
      const hit = tokens
        .map(({ text }) => text)
        .find(
          (token) => /^'.+'$/s.test(token) && lake.some((location) => containsLocation(location, locationIn(token))),
        );
      if (hit !== undefined) refuse(`could write to ${hit}`);
    }
  }
}
