import type { Instance, ManagedObject } from '../../managed-object.js';
import { chainFrom, inconsistent, requiredStorageOf } from './collection.js';

export function builderLength(builder: Instance): number {
  return builder.i32('m_ChunkOffset') + builder.i32('m_ChunkLength');
}

/** Its first `limit` characters. A StringBuilder is the last chunk of its text, and links to the one before. */
export function builderText(builder: ManagedObject, limit: number): string {
  const parts: string[] = [];
  let end = builderLength(builder);
  for (const chunk of chainFrom(builder, 'm_ChunkPrevious')) {
    const [start, length] = [chunk.i32('m_ChunkOffset'), chunk.i32('m_ChunkLength')];
    if (start + length !== end) throw inconsistent(builder);
    end = start;
    if (start >= limit) continue;
    const characters = requiredStorageOf(chunk, 'm_ChunkChars', length).addressOf(0);
    parts.push(builder.clr.memory.utf16(characters, Math.min(length, limit - start)));
  }
  if (end !== 0) throw inconsistent(builder);
  return parts.reverse().join('');
}
