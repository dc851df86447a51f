export const NOTICE_LEVELS = ['info', 'warning', 'error'] as const;

/** Whether a notice only informs, warns, or stops the run. */
export type NoticeLevel = (typeof NOTICE_LEVELS)[number];

/** What one code stands for. The page of notices is generated from these. */
export interface NoticeKind {
  readonly level: NoticeLevel;
  /** One phrase that says when it is raised. */
  readonly meaning: string;
  /** The error protects stored data, so no setting can lower it. */
  readonly isFixed?: true;
}
