import { RefineryError } from '../../common/errors';

/** A refusal that a caller may do without, where what it asked for was only a precaution. */
export class AccessDeniedError extends RefineryError {}
