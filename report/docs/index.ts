import { Html, markup } from '../html';
import { page } from '../page';
import type { DocumentedProject } from './documented';
import { DOCS_STYLES } from './styles';

/** Tells a page that `refinery docs` wrote from someone else's. */
export const DOCS_MARK = '<script type="application/json" id="refinery-docs">';

/** The page holds the project as JSON, and its script draws what the address asks for. */
export function renderDocs(project: DocumentedProject, script: string): string {
  // Without a `<`, no text can end the element that holds it.
  const data = JSON.stringify(project).replaceAll('<', '\\u003c');
  const body = markup`<header class="top">
<button class="skip">Skip to the content</button>
<a href="#/">Refined layer</a>
<input id="search" type="search" aria-label="Search" placeholder="Search tables, columns and descriptions" aria-keyshortcuts="/" autocomplete="off">
</header>
<div class="frame"><nav id="contents" aria-label="Models and tables"></nav><main><noscript>This page needs JavaScript.</noscript></main></div>
${new Html(DOCS_MARK + data)}</script>`;
  return page({ title: 'Refined layer', styles: DOCS_STYLES, body, script });
}
