import { counted } from '../../common/format';
import type { Guess } from './opened-file';

/** DynamoDB, MongoDB and Avro wrap a value in an object whose one key names its type. */
const TYPE_TAG = /^(?:[SNB]S?|BOOL|NULL|[ML]|\$\w+|string|int|long|float|double|boolean|bytes)$/;

export const isTypeTag = (name: string): boolean => TYPE_TAG.test(name);

export function otherFormGuess(path: string, count: number): Guess {
  return {
    code: 'path-meets-other-form',
    finding: `the path ${path} meets a value of another form in ${counted(count, 'row')}, and gives null there. Add an alias for that form`,
  };
}
