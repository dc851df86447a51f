import { type Notice, notice, NOTICE_KINDS, type NoticeSubject } from '../common/notices';
import type { SOURCE_CODES } from '../common/notices/source-codes';

export type SourceCode = keyof typeof SOURCE_CODES;

/** A notice about one source. `finding` is the rest of a sentence that starts with the source's name. */
export function sourceNotice(code: SourceCode, source: string, finding: string, subject: NoticeSubject = {}): Notice {
  // Errors are printed as the items of a list, under a heading.
  const lead = NOTICE_KINDS[code].level === 'error' ? 'source' : 'Source';
  const fullStop = finding.endsWith('.') || /--(?:accept|skip) (?:\S+|"[^"]*")$/.test(finding) ? '' : '.';
  return notice(code, `${lead} ${source}: ${finding}${fullStop}`, { source, ...subject });
}
