// The marks of personal data. No message may quote a value of a column that has one.

export interface Marks {
  /** The column holds the identifier of this subject, such as `customer`. */
  readonly identifies?: string | undefined;
  /** The column tells of a person. */
  readonly personal?: boolean | undefined;
}

export function isMarked(column: Marks | undefined): boolean {
  return column?.identifies !== undefined || column?.personal === true;
}

/** Only the marks that a column has, to spread into a record of it. */
export function marksOf({ identifies, personal }: Marks): Marks {
  return { ...(identifies !== undefined && { identifies }), ...(personal === true && { personal }) };
}

/** A column's description with its marks in front, where a catalog that cuts long comments keeps them. */
export function commentOf(column: Marks & { readonly description?: string | undefined }): string | undefined {
  if (!isMarked(column)) return column.description;
  const mark = column.identifies === undefined ? '[personal]' : `[identifies ${column.identifies}]`;
  return column.description ? `${mark} ${column.description}` : mark;
}
