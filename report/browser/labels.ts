/// <reference lib="dom" />
const FONT_SIZE = 12;
export const FONT = `${FONT_SIZE}px system-ui, sans-serif`;

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
export const plain = new Intl.NumberFormat('en', { maximumFractionDigits: 2 });
export const short = (value: number): string => (Math.abs(value) >= 10_000 ? compact : plain).format(value);

const ruler = document.createElement('canvas').getContext('2d');
if (ruler) ruler.font = FONT;
export const widthOf = (label: string): number => ruler?.measureText(label).width ?? label.length * FONT_SIZE;

/** A label on one line or two. Only what two cannot hold is cut. */
export function fitLabel(label: string, room: number): string {
  const cut = (line: string): string => {
    let kept = line.slice(0, 200);
    if (widthOf(kept) <= room) return kept;
    while (kept && widthOf(`${kept}…`) > room) kept = kept.slice(0, -1);
    return `${kept}…`;
  };
  const words = label.split(/\s+/);
  const overflow = words.findIndex((_, index) => index > 0 && widthOf(words.slice(0, index + 1).join(' ')) > room);
  return (overflow < 0 ? [words] : [words.slice(0, overflow), words.slice(overflow)])
    .map((line) => cut(line.join(' ')))
    .join('\n');
}
