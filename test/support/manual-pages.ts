import { readFileSync } from 'node:fs';
import path from 'node:path';
import { createProgram } from '../../cli/program';
import { ROOT } from './files';

const FENCED_BLOCK = /^( *)```(\w*)\n([^]*?)^\1```$/gm;
const COMMENTS_AT_END = /(?:<!--(?:(?!-->).)*-->\s*)*$/;
const FILE_COMMENT = /^(?:\/\/|--) ([\w./-]+\.\w+)\n/;
const EXPORT_LINE = /^export (\w+)=([\w:/.,-]+)(?: +#.*)?$/;

/** What a script of only `export` lines sets. Undefined for any other script. */
function variablesOf(script) {
  const lines = script
    .trim()
    .split('\n')
    .map((line) => EXPORT_LINE.exec(line));
  return lines.every(Boolean) ? Object.fromEntries(lines.map(([, name, value]) => [name, value])) : undefined;
}

/**
 * A page's fenced blocks. A block whose first line is a comment such as `// sales/index.ts` is that file.
 * `<!-- not run: why -->`, `<!-- exits with 1 -->` or `<!-- keeps running -->` may stand before a block, and
 * `<!-- continues the tutorial -->` anywhere.
 */
export function readPage(page, text = readFileSync(path.join(ROOT, page), 'utf8')) {
  const blocks = [...text.matchAll(FENCED_BLOCK)].map((match) => {
    const [, indent, language, indented] = match;
    const before = text.slice(0, match.index);
    const markers = COMMENTS_AT_END.exec(before)[0];
    const code = indented.replace(new RegExp(`^${indent}`, 'gm'), '');
    return {
      place: `${page}:${before.split('\n').length}`,
      language,
      code,
      file: FILE_COMMENT.exec(code)?.[1],
      variables: language === 'sh' ? variablesOf(code) : undefined,
      keepsRunning: markers.includes('<!-- keeps running -->'),
      isSkipped: /<!-- not run: \S/.test(markers),
      exitCode: Number(/<!-- exits with (\d+) -->/.exec(markers)?.[1] ?? 0),
    };
  });
  const codeSpans = [...text.replace(FENCED_BLOCK, '').matchAll(/`([^`]+)`/g)].map(([, span]) =>
    span.replace(/\s+/g, ' '),
  );
  return { blocks, codeSpans, continuesTutorial: text.includes('<!-- continues the tutorial -->') };
}

/** The arguments of each `refinery` command in a shell block. A placeholder such as `<your files>` is one argument. */
export function commandsIn(script) {
  const lines = script.replace(/\\\n/g, ' ').replace(/<\w[\w -]*>/g, '1');
  const starts =
    /(?:^ *|&& |\| )(?:\w+=\S+ )*(?:npx (?:--no )?(?:-- )?|npm run (?:-s )?|\S*\.bin\/)?refinery (?:-- )?/gm;
  return [...lines.matchAll(starts)].map((start) => {
    const rest = lines.slice(start.index + start[0].length);
    const words = rest.match(/ *(?![#<>|&;]|2>)(?:"[^"]*"|'[^']*'|[^\s"';])+/gy) ?? [];
    return words.map((word) => word.trim().replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
  });
}

/** What the command line's own parser has against these arguments, if anything. No command is carried out. */
export function parseFault(args) {
  const program = createProgram(() => Promise.reject(new Error('Only the parser runs')));
  const disarm = (command) => {
    command.configureOutput({ writeOut: () => undefined, writeErr: () => undefined });
    if (command.commands.length === 0) command.action(() => undefined);
    command.commands.forEach(disarm);
  };
  disarm(program);
  // Parsing some flags sets a variable.
  const environment = process.env;
  process.env = { ...environment };
  try {
    program.parse(args, { from: 'user' });
    return undefined;
  } catch (error) {
    return error.exitCode === 0 ? undefined : `refinery ${args.join(' ')}: ${error.message}`;
  } finally {
    process.env = environment;
  }
}
