import { flagLayer } from '../../cli/options';
import { createProgram } from '../../cli/program';

const withChildren = (command) => [command, ...command.commands.flatMap(withChildren)];
const fullName = (command) => (command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name());

function helpOf(command) {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  return help;
}

/** Parses a command line as the program does, and gives the command that would have run. */
function parse(line) {
  const program = createProgram(undefined);
  let reached;
  for (const command of withChildren(program)) {
    command.configureOutput({ writeErr: () => undefined });
    if (command.commands.length > 0) continue;
    command.action(() => {
      flagLayer(command.opts());
      reached = fullName(command);
    });
  }
  const words = [...line.matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map((match) => match[1] ?? match[2] ?? match[3]);
  program.parse(words.slice(1), { from: 'user' });
  return reached;
}

test('the help leads with the five commands of a newcomer, and has the rest in a few groups', () => {
  const groups = helpOf(createProgram(undefined))
    .split('\n\n')
    .filter((block) => /^(?!Options).*:\n/.test(block))
    .map((block) => [...block.matchAll(/^ {2}([a-z]+)/gm)].map(([, name]) => name));
  expect(groups[0]).toEqual(['init', 'validate', 'run', 'query', 'status']);
  expect(groups.length).toBeLessThanOrEqual(6);
  expect(groups.flat().length).toBeGreaterThan(24);
});

test.each(
  withChildren(createProgram(undefined))
    .slice(1)
    .map((command) => [fullName(command), command]),
)('%s has examples, and each parses', (name, command) => {
  const examples = helpOf(command).match(/(?<=^ {2})refinery .*$/gm) ?? [];
  expect(examples).not.toEqual([]);
  for (const example of examples) {
    expect(`${parse(example)} `.startsWith(`${name} `)).toBe(true);
    // A shell would act on these, so the example could not be pasted.
    expect(example.replace(/"[^"$`]*"|'[^']*'/g, '')).not.toMatch(/[<>|&;*$()[\]"'`]/);
  }
});

test.each([
  ['refinery run shop --no-such-flag', /unknown option/],
  ['refinery query shop', /missing required argument/],
  ['refinery validate shop extra', /too many arguments/],
  ['refinery export shop', /required option/],
  ['refinery run shop --engine abacus', /--engine/],
])('a wrong example would be noticed: %s', (line, message) => {
  expect(() => parse(line)).toThrow(message);
});
