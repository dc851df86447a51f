import { realpathSync } from 'node:fs';
import path from 'node:path';
import { HIVE_NULL } from '../../modeling/job';

// A location is an absolute path or a URL such as `s3://bucket/key`, never with a closing slash.

/** Only for code that talks to AWS. All other code asks `storeKindOf` what a store can do. */
export function isS3(location: string): boolean {
  return location.startsWith('s3://');
}

/** `s3` for `s3://bucket/key`, and the empty string for a path. */
export function schemeOf(location: string): string {
  return /^([a-z][a-z0-9+]*):\/\//i.exec(location)?.[1] ?? '';
}

export function isUrl(location: string): boolean {
  return schemeOf(location) !== '';
}

export function resolveLocation(location: string, baseFolder: string): string {
  return isUrl(location) ? location.replace(/^s3[an]:/, 's3:').replace(/\/+$/, '') : path.resolve(baseFolder, location);
}

export function joinLocation(base: string, ...parts: readonly string[]): string {
  return [base, ...parts].join('/');
}

/** The path of `location` below `base`, which must contain it. */
export function relativeLocation(base: string, location: string): string {
  return location.slice(base.length + 1);
}

export function lastSegment(location: string): string {
  return location.slice(location.lastIndexOf('/') + 1);
}

/** The folders that hold these files, each once. */
export function foldersOf(files: readonly { readonly location: string }[]): string[] {
  return [...new Set(files.map(({ location }) => location.slice(0, location.lastIndexOf('/'))))];
}

/** Follows symbolic links in the part of a path that exists. */
export function canonical(location: string): string {
  if (isUrl(location) || location === path.dirname(location)) return location;
  try {
    return realpathSync(location);
  } catch {
    return path.join(canonical(path.dirname(location)), path.basename(location));
  }
}

export function containsLocation(outer: string, inner: string): boolean {
  return `${canonical(inner)}/`.startsWith(`${canonical(outer).replace(/\/$/, '')}/`);
}

export function locationsOverlap(first: string, second: string): boolean {
  return containsLocation(first, second) || containsLocation(second, first);
}

export { HIVE_NULL };

/** The `name=value` folders of a path, decoded as Hive encodes them. */
export function partitionValues(relativePath: string): Map<string, string | null> {
  const values = new Map<string, string | null>();
  for (const folder of relativePath.split('/').slice(0, -1)) {
    const at = folder.indexOf('=');
    if (at < 1) continue;
    const value = decodeSegment(folder.slice(at + 1));
    values.set(decodeSegment(folder.slice(0, at)), value === HIVE_NULL ? null : value);
  }
  return values;
}

export function decodeSegment(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

export function customS3Endpoint(): string | undefined {
  return process.env['AWS_ENDPOINT_URL_S3'] || process.env['AWS_ENDPOINT_URL'] || undefined;
}
