export const STYLES = `
:root { color-scheme: light; --ink: #1c2430; --quiet: #5a6575; --line: #d9dee6; --good: #19743f; --bad: #b3261e; --blue: #2f62c4; }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1040px; padding: 16px; font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: #f4f6f9; overflow-wrap: break-word; }
header, section { margin-bottom: 16px; padding: 16px 20px; border: 1px solid var(--line); border-radius: 8px; background: white; }
h1 { margin: 0; font-size: 26px; }
h2 { margin: 0 0 12px; font-size: 18px; }
h3 { margin: 0; font-size: 15px; }
p, ul { margin: 6px 0; }
ul { padding-left: 20px; overflow-wrap: anywhere; }
pre { margin: 8px 0; padding: 10px; border-radius: 6px; background: #f4f6f9; font-size: 13px; white-space: pre-wrap; overflow-wrap: anywhere; }
pre.sql { white-space: pre; overflow-x: auto; }
summary { padding: 4px 0; color: var(--blue); cursor: pointer; }
small, .quiet, .legend { color: var(--quiet); font-size: 13px; }

.verdict { border-left: 8px solid var(--tone); }
.verdict h1 { color: var(--tone); }
.verdict.published { --tone: var(--good); }
.verdict.unchanged { --tone: var(--blue); }
.verdict.failed { --tone: var(--bad); }
.notices .warning::marker { color: #b07a12; }
.notices .error::marker { color: var(--bad); }

.scroll { overflow: auto; max-height: 480px; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 10px; border-bottom: 1px solid var(--line); text-align: left; white-space: nowrap; }
th { position: sticky; top: 0; background: white; color: var(--quiet); font-weight: 600; }
.number { text-align: right; }

.schema { display: grid; grid-template-columns: minmax(0, 2fr) minmax(0, 1fr) minmax(0, 2fr); max-width: 720px; margin: auto; }
.schema svg { width: 100%; height: 100%; }
.schema path { fill: none; stroke: #8592a6; stroke-width: 1.5; vector-effect: non-scaling-stroke; }
.side { display: flex; flex-direction: column; justify-content: space-around; }
.entity { display: flex; flex-direction: column; justify-content: center; height: 62px; padding: 0 6px; border-radius: 6px; font-size: 13px; line-height: 1.2; text-align: center; overflow-wrap: anywhere; }
.fact { background: #dbe7fd; border: 1px solid var(--blue); }
.bridge { background: #fdf0d5; border: 1px solid #b07a12; }
.dimension { background: #e2f3e8; border: 1px solid var(--good); }
.legend { text-align: center; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-left: 10px; }

.step { display: grid; grid-template-columns: minmax(0, 2fr) minmax(0, 3fr) auto; gap: 10px; align-items: center; padding: 2px 0; border-bottom: 1px solid #eef1f5; font-size: 14px; }
.name { overflow-wrap: anywhere; }
.name small { margin-left: 8px; }
.time { min-width: 44px; text-align: right; font-variant-numeric: tabular-nums; }
.track { position: relative; height: 12px; }
.track i { position: absolute; height: 100%; min-width: 2px; border-radius: 2px; background: #98a2b3; }
.track .done { background: var(--blue); }
.track .failed { background: var(--bad); }
.track .retried { background: repeating-linear-gradient(45deg, #e09b1a 0 3px, #fdf0d5 3px 6px); }

.failure { margin-bottom: 14px; }
.failure h3 { color: var(--bad); }
.cards, .charts { display: grid; gap: 12px 24px; }
.cards { grid-template-columns: repeat(auto-fill, minmax(min(280px, 100%), 1fr)); margin-top: 8px; }
.passed { font-size: 13px; list-style-type: '✓ '; }
.passed ::marker { color: var(--good); }
.figures { display: flex; flex-wrap: wrap; gap: 12px 32px; color: var(--quiet); font-size: 13px; }
.figures b { display: block; color: var(--ink); font-size: 20px; white-space: nowrap; }

article + article { margin-top: 16px; padding-top: 16px; border-top: 1px solid var(--line); }
.charts { grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr)); }
.charts figure { margin: 0; }
.charts h4 { margin: 4px 0; font-size: 13px; font-weight: 600; }

@media (max-width: 600px) {
  body { padding: 8px; }
  header, section { padding: 12px; }
  .schema { grid-template-columns: minmax(0, 3fr) minmax(0, 1fr) minmax(0, 3fr); }
  .entity { padding: 0 2px; font-size: 12px; }
  .name small { display: block; margin: 0; }
  .step { grid-template-columns: minmax(0, 3fr) minmax(0, 2fr) auto; }
}`;
