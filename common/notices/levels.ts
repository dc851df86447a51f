import { didYouMean } from '../names';
import { type Notice, NOTICE_KINDS, NOTICE_LEVELS, type NoticeCode, type NoticeLevels } from '.';

/** What is wrong with a `notices` option, which may come from a project that was never type-checked. */
export function* levelProblems(levels: unknown): Generator<string> {
  if (levels === undefined) return;
  if (typeof levels !== 'object' || levels === null || Array.isArray(levels)) {
    yield "must be an object such as { 'table-shrank': 'warning' }";
    return;
  }
  for (const [code, level] of Object.entries(levels)) {
    if (!Object.hasOwn(NOTICE_KINDS, code))
      yield `"${code}" is no notice's code.${didYouMean(code, Object.keys(NOTICE_KINDS))} docs/reference/notices.md lists them`;
    else if (!NOTICE_LEVELS.some((known) => known === level))
      yield `the level of "${code}" must be one of: ${NOTICE_LEVELS.join(', ')}`;
    else if (NOTICE_KINDS[code as NoticeCode].isFixed && level !== 'error')
      yield `"${code}" protects stored data, so its level cannot be lowered`;
  }
}

/** The notice at the level that the first of these choices gives its code, if any does. */
export function withChosenLevel(notice: Notice, choices: readonly (NoticeLevels | undefined)[]): Notice {
  if (NOTICE_KINDS[notice.code].isFixed) return notice;
  const level = choices.map((levels) => levels?.[notice.code]).find((chosen) => chosen !== undefined);
  return level === undefined ? notice : { ...notice, level };
}
