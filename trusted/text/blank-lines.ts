/** Finds blank lines that have text after them. DuckDB skips those, which puts its count of lines out. */
export class BlankLines {
  areFound = false;
  private endsBlank = false;

  push(lines: string): void {
    const mayHave = /^\r?\n/.test(lines) || lines.includes('\n\n') || lines.includes('\n\r\n');
    this.areFound ||= (this.endsBlank && /\S/.test(lines)) || (mayHave && /(?:^|\n)\r?\n\s*\S/.test(lines));
    this.endsBlank = mayHave;
  }
}
