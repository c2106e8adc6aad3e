import { fileName } from '../../common/paths.js';
import { asText, option } from '../framework/parameters.js';

export const MODULE_NAME = option('TEXT', asText, 'Only modules whose file name contains this text, in any case', 'n');

export function hasName(path: string, text: string | undefined): boolean {
  return text === undefined || fileName(path).toLowerCase().includes(text.toLowerCase());
}
