/** SHash of inc/shash.h, on which most of the runtime's hash tables are built. */
export const SHASH = { Table: 0, TableSize: 8 };
