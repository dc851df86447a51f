export function markdownTable(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** What is above this line in a page is written, and what is below it is generated. */
const MARKER = '<!-- What follows is written by `npm run docs`. -->';

/** A page with its written part as it is, and these sections in the place of its generated part. */
export function withGeneratedPart(page: string, sections: readonly string[]): string {
  const written = page.split(MARKER)[0];
  return [`${written}${MARKER}\n<!-- prettier-ignore-start -->`, ...sections, '<!-- prettier-ignore-end -->\n'].join(
    '\n\n',
  );
}

/** A line of the command line's help, as Markdown: with a capital, and with its flags and placeholders as code. */
export function fromHelp(help: string): string {
  const code = /"(\w+ --[a-z-]+)"|(?<![\w-])--[a-z][a-z-]*|\S*<[\w.-]+>[^\s,;)]*|\b\w+:\/\/[^\s,;)]*/g;
  const text = help.replace(code, (whole, quoted?: string) => `\`${quoted ?? whole}\``);
  return text.charAt(0).toUpperCase() + text.slice(1);
}
