import { type Findings, shownNotices } from '../../report/shown-notices';
import { paint, printable, say } from './terminal';

const COLOURS = { info: paint.reset, warning: paint.yellow, error: paint.red } as const;

/** A line for each notice. It ends with the code, which is what the `notices` setting takes. */
export function showNotices(findings: Findings, write: (line: string) => void = say): void {
  for (const { code, level, message } of shownNotices(findings))
    write(`${COLOURS[level](`${level}: ${printable(message)}`)} ${paint.dim(`[${code}]`)}`);
}
