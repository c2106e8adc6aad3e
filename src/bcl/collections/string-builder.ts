import type { Instance, ManagedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { chainFrom, inconsistent, storageOf } from './collection.js';

export const StringBuilder = defineShape({
  type: 'System.Text.StringBuilder',
  fields: {
    chars: field.object('m_ChunkChars'),
    start: field.i32('m_ChunkOffset'),
    length: field.i32('m_ChunkLength'),
    previous: field.pointer('m_ChunkPrevious'),
  },
});

export function builderLength(builder: Instance): number {
  const { start, length } = StringBuilder.view(builder);
  return start + length;
}

/**
 * The first `limit` characters of the text. A StringBuilder is the last chunk of its text, and links to the chunk
 * before it.
 */
export function builderText(builder: ManagedObject, limit: number): string {
  const parts: string[] = [];
  let end = builderLength(builder);
  for (const chunk of chainFrom(builder, (each) => StringBuilder.view(each).previous)) {
    const { start, length } = StringBuilder.view(chunk);
    if (start + length !== end) throw inconsistent(builder);
    end = start;
    if (start >= limit) continue;
    const characters = storageOf(chunk, StringBuilder.view(chunk).chars, length).addressOf(0);
    parts.push(builder.clr.memory.utf16(characters, Math.min(length, limit - start)));
  }
  if (end !== 0) throw inconsistent(builder);
  return parts.reverse().join('');
}
