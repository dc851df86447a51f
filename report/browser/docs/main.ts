/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
// Runs in the reader's browser, and draws the page that the address names.
import { type Content, markup } from '../../html';
import { fitGraphs, MOST_BOXES } from './graph';
import { homePage, modelPage } from './model-page';
import { drawCharts } from './nights';
import { KINDS, link, ofKind } from './parts';
import { project, relations } from './project';
import { relationPage } from './relation-page';
import { addressOf, currentRoute, type Route, searchAddress } from './routes';
import { searchPage } from './search';

const main = document.querySelector('main') as HTMLElement;
const contents = document.getElementById('contents') as HTMLElement;
const search = document.getElementById('search') as HTMLInputElement;

function pageOf({ path, query }: Route): Content {
  const [modelName, relationName, columnName] = path;
  const words = query.get('q')?.trim();
  if (modelName === undefined) return words ? searchPage(words) : homePage();
  const model = project.models.find(({ name }) => name === modelName);
  if (model && relationName === undefined) return modelPage(model, query.get('around'));
  const relation = relations.get(`${modelName}/${relationName}`);
  const column = relation?.columns.find(({ name }) => name === columnName);
  if (model && relation && (column || columnName === undefined)) return relationPage(model, relation, column);
  return markup`<header><h1 tabindex="-1">Not found</h1><p>This page has no ${path.join('.')}. It may have been renamed or removed.
    <a href="${searchAddress(path.at(-1) ?? '')}">Search for it</a>, or <a href="#/">see the models</a>.</p></header>`;
}

function contentsOf({ path: [modelName, relationName] }: Route): Content {
  return project.models.map(({ name, relations: all }) => {
    const groups = KINDS.map((kind) => {
      const members = ofKind(all, kind);
      const isOpen = all.length <= MOST_BOXES || members.some(({ id }) => id === `${name}/${relationName}`);
      return (
        members.length > 0 &&
        markup`<details ${isOpen && 'open'}><summary>${kind}s (${members.length})</summary>${members.map(link)}</details>`
      );
    });
    return markup`<a href="${addressOf(name)}">${name}</a>${(name === modelName || project.models.length === 1) && groups}`;
  });
}

function fit(): void {
  fitGraphs();
  drawCharts();
}

function draw(): void {
  const route = currentRoute();
  main.innerHTML = markup`${pageOf(route)}`.markup;
  contents.innerHTML = markup`${contentsOf(route)}`.markup;
  const here = addressOf(route.path.slice(0, 2).join('/'));
  const current = [...contents.querySelectorAll('a')].find(({ hash }) => hash === here);
  current?.setAttribute('aria-current', 'page');
  current?.scrollIntoView({ block: 'nearest' });
  document.title = [route.path.join('.'), 'Refined layer'].filter(Boolean).join(' · ');
  fit();
}

/** Draws the page, and leaves the focus where a keyboard needs it next. */
function arrive(): void {
  const { path, query } = currentRoute();
  const wasChoosing = document.activeElement?.id === 'chooser';
  search.value = query.get('q') ?? '';
  draw();
  if (wasChoosing || path.length > 2) {
    const chooser = document.getElementById('chooser');
    chooser?.closest('section')?.scrollIntoView();
    chooser?.focus({ preventScroll: true });
  } else {
    scrollTo(0, 0);
    main.querySelector('h1')?.focus({ preventScroll: true });
  }
}

search.addEventListener('input', () => {
  // One search is one step of the browser's history.
  history[currentRoute().query.has('q') ? 'replaceState' : 'pushState'](null, '', searchAddress(search.value));
  draw();
  scrollTo(0, 0);
});
search.addEventListener('keydown', (event) => {
  const first = main.querySelector<HTMLElement>('#results a');
  if (!first || !['Enter', 'ArrowDown'].includes(event.key)) return;
  event.preventDefault();
  first[event.key === 'Enter' ? 'click' : 'focus']();
});
addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === search || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  search.focus();
  search.select();
});
main.addEventListener('change', ({ target }) => {
  if (target instanceof HTMLSelectElement) location.hash = target.value;
});
document.querySelector('.skip')?.addEventListener('click', () => main.querySelector('h1')?.focus());
addEventListener('hashchange', arrive);
let fittedWidth = innerWidth;
addEventListener('resize', () => {
  if (innerWidth !== fittedWidth) fit();
  fittedWidth = innerWidth;
});

if (currentRoute().path.length === 0 && !currentRoute().query.has('q') && project.models.length === 1)
  history.replaceState(null, '', addressOf(project.models[0]?.name ?? ''));
arrive();
