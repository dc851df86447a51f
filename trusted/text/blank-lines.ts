/** Finds blank lines that have text after them. DuckDB skips those, which puts its count of lines out. */
export class BlankLines {
  areFound = false;
  private endsBlank = false;

  push(lines: string): void {
    const mayHave = /^[ \t\r]*\n/.test(lines) || /\n[ \t\r]*\n/.test(lines);
    this.areFound ||= (this.endsBlank && /\S/.test(lines)) || (mayHave && /(?:^|\n)[ \t\r]*\n/.test(lines.trimEnd()));
    this.endsBlank = mayHave && /(?:^|\n)[ \t\r]*\n/.test(lines.slice(lines.trimEnd().length));
  }
}
