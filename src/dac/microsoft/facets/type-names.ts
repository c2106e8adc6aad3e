import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { withObject } from '../com/client.js';
import type { Instance } from '../com/signature.js';
import { IMetaDataImport } from '../sos/interfaces.js';
import type { Dac } from '../sos/load-dac.js';

const UNLOADED_TYPE_NAME = '<Unloaded Type>';
const LONGEST_NAME = 1024;
const DEEPEST_NESTING = 64;
const VISIBILITY_MASK = 7;
const FIRST_NESTED_VISIBILITY = 2;

export function readTypeName(dac: Dac, methodTable: Address): string | undefined {
  return ifReadable(() => {
    const name = dac.sos.GetMethodTableName(methodTable);
    return name === UNLOADED_TYPE_NAME ? emittedTypeName(dac, methodTable) : name || undefined;
  });
}

/** The DAC calls a type of Reflection.Emit unloaded, but can open its module's metadata. */
function emittedTypeName({ sos }: Dac, methodTable: Address): string | undefined {
  const { module, token, componentSize } = sos.GetMethodTableData(methodTable);
  if (componentSize > 0) return undefined;
  const metadata = withObject(sos.GetModule(module), (it) => it.query(IMetaDataImport));
  return metadata && withObject(metadata, (it) => definitionName(it, token));
}

function definitionName(metadata: Instance<typeof IMetaDataImport>, token: number, depth = 0): string {
  if (depth > DEEPEST_NESTING) throw new DataError('a type is nested in itself');
  const text = Buffer.alloc(LONGEST_NAME * 2);
  const attributes = metadata.GetTypeDefProps(token, text, LONGEST_NAME);
  const [name] = text.toString('utf16le').split('\0', 1);
  if ((attributes & VISIBILITY_MASK) < FIRST_NESTED_VISIBILITY) return name;
  return `${definitionName(metadata, metadata.GetNestedClassProps(token), depth + 1)}+${name}`;
}
