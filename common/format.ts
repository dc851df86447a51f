/** With commas between thousands, whatever the machine's locale. */
export function formatCount(count: number | string): string {
  return String(count).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.max(0, milliseconds) / 1000;
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${Math.floor(seconds % 60)} s`;
}

/** SQL from a template literal, without the indentation of the code around it. */
export function dedent(text: string): string {
  const indent = /^\n*( *)/.exec(text)?.[1]?.length ?? 0;
  return text.replace(new RegExp(`^ {1,${Math.max(1, indent)}}`, 'gm'), '').trim();
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

/** Text that a spreadsheet would run as a formula. A plain negative number is none. */
export const FORMULA_START = '^(?:[=+@\\t\\r]|-$|-[0-9.]*[^0-9.])';
