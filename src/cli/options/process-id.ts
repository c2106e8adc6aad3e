import type { Parser } from '../../commands/framework/parameters.js';
import { UsageError } from '../../common/errors.js';

export const asProcessId: Parser<number> = (word) => {
  if (/^[1-9]\d{0,8}$/.test(word)) return Number(word);
  throw new UsageError(`"${word}" is not a process id. "sos ps" lists the .NET processes`);
};
