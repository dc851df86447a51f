import { createHash } from 'node:crypto';
import { type Content, Html, markup } from './html';
import { STYLES } from './styles';

interface Page {
  readonly title: string;
  readonly body: Content;
  /** Added to the shared styles. */
  readonly styles?: string;
  readonly script: string | undefined;
}

/** One page that needs nothing else. Its policy lets only its own script run, and nothing load. */
export function page({ title, body, styles = '', script }: Page): string {
  const allowed = script === undefined ? 'none' : `sha256-${createHash('sha256').update(script).digest('base64')}`;
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src '${allowed}'`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${new Html(STYLES + styles)}</style>
</head>
<body>
${body}
${script !== undefined && markup`<script>${new Html(script)}</script>`}
</body>
</html>
`.markup;
}
