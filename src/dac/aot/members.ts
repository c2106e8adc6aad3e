import { DataError } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import type { ConstantRecord } from '../../images/metadata/records.js';
import { makeToken, rowOf, type Table, type Token } from '../../images/metadata/tokens.js';
import type { Definition } from './program/definitions.js';

/** A field or a method. */
export interface Member {
  readonly owner: Definition;
  readonly name: string;
  readonly isStatic: boolean;
  /** Of a field: how it is stored, and the name of its type. */
  readonly elementType?: number;
  readonly typeName?: () => string;
  readonly constant?: ConstantRecord;
  /** Of a method. */
  readonly code?: Address;
}

/** Makes up a token for each field and method as it is met, since the layers above know members by their tokens. */
export class Members {
  private readonly rows: Member[] = [];

  add(table: Table, member: Member): Token {
    return makeToken(table, this.rows.push(member));
  }

  at(token: Token): Member {
    const member = rowOf(token) > 0 ? this.rows.at(rowOf(token) - 1) : undefined;
    if (!member) throw new DataError(`the program has no member with the token ${hex(token, 8)}`);
    return member;
  }
}
