/** Added to the styles of a run's report. */
export const DOCS_STYLES = `
body { max-width: none; padding: 0; }
a { color: var(--blue); text-decoration: none; }
a:hover, p a { text-decoration: underline; }
:focus-visible { outline: 2px solid var(--blue); outline-offset: 2px; }
[tabindex="-1"]:focus { outline: none; }
code, .type { font: 13px ui-monospace, monospace; }
h1, h2, h3, p, dd { overflow-wrap: anywhere; }
h3 { margin: 14px 0 4px; }
input, select { min-width: 0; max-width: 100%; padding: 6px 10px; border: 1px solid #aab3c2; border-radius: 6px; background: white; color: inherit; font: inherit; }
.source { background: #eef1f5; border: 1px solid #8592a6; }
.intermediate { background: white; border: 1px dashed #8592a6; }
.view { background: #efe6fa; border: 1px solid #7a4fb5; }

.top { position: sticky; top: 0; z-index: 3; display: flex; gap: 16px; align-items: center; height: 52px; margin: 0; padding: 0 20px; border: 0; border-radius: 0; background: var(--ink); }
.top a { flex: 0 0 228px; color: white; font-weight: 700; }
.top input { flex: 0 1 520px; }
.top :focus-visible { outline-color: white; }
.skip { position: absolute; left: -999px; font: inherit; }
.skip:focus { left: 8px; }
.frame { display: grid; grid-template-columns: 248px minmax(0, 1fr); }
#contents { position: sticky; top: 52px; height: calc(100vh - 52px); overflow: auto; padding: 12px; border-right: 1px solid var(--line); background: white; font-size: 14px; }
#contents a { display: block; padding: 3px 8px; border-radius: 5px; color: var(--ink); overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
#contents > a { font-weight: 700; }
#contents details { margin: 0 0 4px 8px; }
#contents summary { color: var(--quiet); font-size: 13px; }
#contents [aria-current="page"] { background: #dbe7fd; }
main { width: 100%; max-width: 1400px; padding: 16px; }
main [id] { scroll-margin-top: 64px; }

.crumbs { margin: 0 0 4px; color: var(--quiet); font-size: 13px; }
.heading { display: flex; flex-wrap: wrap; gap: 8px 16px; align-items: baseline; justify-content: space-between; margin-bottom: 8px; }
.heading h2 { margin: 0; }
.heading label { display: flex; gap: 8px; align-items: baseline; min-width: 0; color: var(--quiet); white-space: nowrap; }
.figures { margin-top: 12px; }
.figures b { font-size: 17px; white-space: normal; overflow-wrap: anywhere; }
.badge { display: inline-block; margin-right: 4px; padding: 0 7px; border-radius: 10px; color: var(--ink); font-size: 12px; font-weight: 500; vertical-align: middle; white-space: nowrap; }
.badge.key { background: #dbe7fd; }
.badge.plain, .badge.unchanged, .badge.rollback { background: #eef1f5; }
.badge.caution { background: #fdf0d5; }
.badge.published { background: #e2f3e8; color: var(--good); }
.badge.failed { background: #fbe4e2; color: var(--bad); }
.cards { gap: 12px; }
.cards section { margin: 0; }
.cards h2 { margin: 0; }

.listing { width: 100%; }
.listing th { position: static; }
.listing td { padding-block: 6px; vertical-align: baseline; white-space: normal; overflow-wrap: anywhere; }
.listing td:first-child, .listing .type { min-width: 10ch; overflow-wrap: break-word; }
.listing .number, .listing .moment { white-space: nowrap; }
.listing tr:has([aria-current]) { background: #fff8e6; }
.listing p, .listing ul { margin: 0; }
.listing ul { padding: 0; list-style: none; }
.spark { vertical-align: middle; fill: none; stroke: var(--blue); stroke-width: 1.5; }
.charts { grid-template-columns: repeat(auto-fit, minmax(min(280px, 100%), 1fr)); margin-bottom: 8px; }
.charts > div { min-width: 0; }

.graph { overflow: auto; max-height: 900px; border: 1px solid #eef1f5; border-radius: 6px; background: #fbfcfd; }
.canvas { position: relative; margin: auto; }
.canvas > svg { position: absolute; }
.edge { fill: none; stroke: #8592a6; stroke-width: 1.3; }
.edge.direct, .edge.indirect { stroke: #c2570c; }
.edge.direct { stroke-width: 2.4; }
.edge.indirect { stroke-dasharray: 5 4; }
.edge.dim { opacity: 0.25; }
.canvas text { fill: var(--ink); stroke: #fbfcfd; stroke-width: 2; stroke-linejoin: round; paint-order: stroke; font-size: 12px; text-anchor: middle; }
.canvas text + text { fill: var(--quiet); }
.node { position: absolute; border-radius: 6px; font-size: 12px; line-height: 17px; }
.node > * { display: block; padding: 0 9px; overflow: hidden; color: var(--ink); text-overflow: ellipsis; white-space: nowrap; }
.node .title { padding-block: 4px; }
.node .title small { display: block; font-size: 11px; line-height: 15px; }
.node.centre { box-shadow: 0 0 0 2px var(--ink); }
.node.dim { border-color: var(--line); background: white; }
.node.dim b { color: var(--quiet); font-weight: 400; }
.node .direct { background: #ffdfb8; }
.node .indirect { font-style: italic; }
.node .chosen { background: #a84708; color: white; }
.legend span { white-space: nowrap; }
.legend i.line { width: 22px; height: 3px; border-top: 2px solid #c2570c; }
.legend i.dashed { border-top-style: dashed; }
.sides { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(320px, 100%), 1fr)); gap: 0 24px; font-size: 14px; }

@media (max-width: 800px) {
  .top { padding: 0 12px; }
  .top a { flex: none; }
  .frame { display: block; }
  #contents { display: none; }
  main { padding: 8px; }
  h1 { font-size: 22px; }
  .graph { max-height: 70vh; }
  .listing thead, .listing td:empty { display: none; }
  .listing tr { display: flex; flex-wrap: wrap; gap: 2px 10px; align-items: baseline; padding: 8px 0; border-bottom: 1px solid var(--line); }
  .listing td, .listing td:first-child { min-width: 0; padding: 0; border: 0; overflow-wrap: anywhere; }
  .listing td.prose { order: 1; flex-basis: 100%; }
}`;
