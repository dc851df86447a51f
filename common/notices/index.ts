// The one channel for all that the user must hear of a run.
import { MODEL_CODES } from './model-codes';
import type { NoticeKind, NoticeLevel } from './notice-kind';
import { RUN_CODES } from './run-codes';
import { SOURCE_CODES } from './source-codes';

export { NOTICE_LEVELS, type NoticeKind, type NoticeLevel } from './notice-kind';

/** The code of a notice, such as `source-stale`. */
export type NoticeCode = keyof typeof SOURCE_CODES | keyof typeof MODEL_CODES | keyof typeof RUN_CODES;

export const NOTICE_KINDS: Readonly<Record<NoticeCode, NoticeKind>> = { ...SOURCE_CODES, ...MODEL_CODES, ...RUN_CODES };

/** Other levels than the default ones, by code. */
export type NoticeLevels = Readonly<Partial<Record<NoticeCode, NoticeLevel>>>;

/** What a notice is about. It is empty for the run as a whole. */
export interface NoticeSubject {
  readonly source?: string | undefined;
  readonly table?: string | undefined;
  readonly column?: string | undefined;
  readonly check?: string | undefined;
  readonly file?: string | undefined;
  readonly delivery?: string | undefined;
}

/** A finding, with its code, level, message and subject. */
export interface Notice {
  readonly code: NoticeCode;
  readonly level: NoticeLevel;
  /** Whole sentences that need no context: what happened, where, and what to do. */
  readonly message: string;
  readonly subject: NoticeSubject;
}

/** A notice at its code's default level. The pipeline applies the user's levels. */
export function notice(code: NoticeCode, message: string, subject: NoticeSubject = {}): Notice {
  return { code, level: NOTICE_KINDS[code].level, message, subject };
}

export function messagesAt(level: NoticeLevel, notices: readonly Pick<Notice, 'level' | 'message'>[]): string[] {
  return notices.filter((each) => each.level === level).map(({ message }) => message);
}
