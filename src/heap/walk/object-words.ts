/**
 * How the hot loops read objects from memory that they hold as 32-bit words. There is a class for each size of pointer,
 * in place of fields, because V8 then compiles each loop with the constants of the one class that it has met.
 */
export interface ObjectWords {
  /** How many words a pointer has. */
  perPointer(): number;
  smallestSize(): number;
  /** The low half of the method table pointer of the object at a word, without the GC's marks. */
  methodTableLow(words: Int32Array, object: number): number;
  /** The high half of the pointer at a word. */
  high(words: Int32Array, pointer: number): number;
  /** The length of the array or string at a word. */
  length(words: Int32Array, object: number): number;
  /** The base-2 logarithm of the size of a pointer. */
  pointerShift(): number;
}

class WordsOf64 implements ObjectWords {
  perPointer(): number {
    return 2;
  }

  smallestSize(): number {
    return 24;
  }

  methodTableLow(words: Int32Array, object: number): number {
    return words[object] & ~7;
  }

  high(words: Int32Array, pointer: number): number {
    return words[pointer + 1];
  }

  length(words: Int32Array, object: number): number {
    return words[object + 2];
  }

  pointerShift(): number {
    return 3;
  }
}

class WordsOf32 implements ObjectWords {
  perPointer(): number {
    return 1;
  }

  smallestSize(): number {
    return 12;
  }

  methodTableLow(words: Int32Array, object: number): number {
    return words[object] & ~3;
  }

  high(): number {
    return 0;
  }

  length(words: Int32Array, object: number): number {
    return words[object + 1];
  }

  pointerShift(): number {
    return 2;
  }
}

export function objectWordsFor(pointerSize: 4 | 8): ObjectWords {
  return pointerSize === 4 ? new WordsOf32() : new WordsOf64();
}
