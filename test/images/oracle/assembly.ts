import { readFileSync } from 'node:fs';
import { Metadata } from '../../../src/images/metadata/metadata.js';
import { PeImage } from '../../../src/images/pe/pe-image.js';
import { sourceOf } from '../metadata/writer.js';

export function openAssembly(path: string) {
  const image = new PeImage(sourceOf(readFileSync(path)), 0, 'flat');
  const { rva, size } = image.metadata!;
  const metadata = new Metadata(image.source, image.positionOf(rva), size);
  const tokens = (table: any) =>
    Array.from({ length: metadata.rowCount(table) }, (_, index) => table * 2 ** 24 + index + 1);
  const sample = (name: string) =>
    metadata.methodsOf(metadata.findTypeDef('Samples.Shapes')!).find((token) => metadata.method(token).name === name)!;
  return { image, metadata, tokens, sample };
}
