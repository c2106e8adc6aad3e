import { DataError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { sourceLineOf } from '../../code/sources/source-lines.js';
import { methodBehind } from '../../code/stubs.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { PeImage } from '../../images/pe/pe-image.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { labelled } from '../framework/text.js';
import { requireMethod, wrongAddress } from '../../session/locate.js';
import { methodDetails, methodWithAddressText } from './method-details.js';

export default defineCommand({
  summary: 'Show the method that an address of code or a function pointer belongs to',
  needs: 'runtime',
  parameters: { address: required(asAddress, 'In managed code, or of a stub that leads there') },

  run({ address }, { clr }) {
    const code = clr.access.code.codeAt(address);
    const method = code ? requireMethod(clr, code.methodDesc) : methodBehind(clr, address)?.method;
    if (!method) throw notCode(clr, address);
    return {
      address: asHex(address),
      ...methodDetails(clr, method, code && address),
      isStub: code === undefined,
      offset: code && address - code.start,
      ilOffset: clr.access.code.ilOffset(address),
      ...sourceLineOf(clr, address, true),
    };
  },

  *text(result) {
    yield* methodWithAddressText(result);
    if (result.file !== undefined) yield labelled('Source file', `${result.file} @ ${result.line}`, 14);
    if (result.isStub) yield 'The address is a stub that leads to this method. "followstub" shows the way.';
  },
});

/** An address in a precompiled image may well be code, when the table that would tell is missing. */
function notCode(clr: ManagedProcess, address: Address): Error {
  const module = clr.access.modules
    .list()
    .find(
      ({ imageBase, imageSize, layout }) =>
        layout === 'mapped' && address >= imageBase && address < imageBase + imageSize,
    );
  if (!module || holdsRuntimeFunctions(clr.images.image(module))) return wrongAddress(clr, address, 'managed code');
  return new DataError(
    `${prefixedHex(address)} lies in ${clr.images.assemblyName(module)}, whose table of code the dump lacks. Name its folder with --binaries.`,
  );
}

function holdsRuntimeFunctions(image: PeImage | undefined): boolean {
  if (!image) return false;
  const table = image.directory('exception');
  return !table || ifReadable(() => image.bytes(table.rva, table.size)) !== undefined;
}
