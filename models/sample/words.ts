const list = (words: string): readonly string[] => words.split(' ');

export const TITLE_WORDS = list(
  'Night River Shadow Winter Return Last House Storm Silent Garden Iron Lost Crimson Harbor Secret Ashes Mirror ' +
    'Border Summer Hollow Echo Golden Stranger Bridge Wolves Promise Desert Broken Lantern Orchard Midnight Letters',
);
export const ACCENTED_WORDS = list('Coração Été Mañana Über Città Noël Irmãos Fräulein Ødegård Şafak');
export const OTHER_SCRIPT_WORDS = list('Ночь Война Зеркало Дорога 七人 夜の街 東京 影武 Θάλασσα 바람');
export const SYLLABLES = list(
  'ba ren to mi sal ko vi dan lu per no sha gri el mon ta zu fen dor ka li mar os pe qui ru sen vo wil yar cas hel',
);
export const FIRST_NAMES = list(
  'Ana José Mary Ivan Yuki Chloé Omar Lena João Nora Björn Mei Raúl Sara Tom Zoë Igor Amara Luc Priya Ken Olga Hugo Inês',
);
export const ROLES = list('Doctor Captain Sister Inspector Uncle Young Professor Mrs.');
export const PROFESSIONS = list('producer writer director soundtrack miscellaneous');
export const GENRES = list(
  'Drama Comedy Action Romance Crime Thriller Horror Adventure Mystery Documentary Family Fantasy Biography History ' +
    'Sci-Fi War Music Animation Musical Western Sport Film-Noir Adult News',
);
export const STUDIOS = [
  'Lantern Pictures',
  'Studio Ørn',
  'Blue Heron Films',
  'Kite & Key',
  'Maré Alta',
  'North Gate',
  'Paper Moon Works',
  'Hoshi Eiga',
];
export const COUNTRIES = [
  ['US', 'United States of America'],
  ['SU', 'Soviet Union'],
  ['GB', 'United Kingdom'],
  ['RU', 'Russia'],
  ['UA', 'Ukraine'],
  ['FR', 'France'],
  ['KR', 'Korea, Republic of'],
  ['BR', 'Brazil'],
  ['JP', 'Japan'],
  ['NA', 'Namibia'],
] as const;
export const LANGUAGES = [
  ['en', 'English'],
  ['fr', 'French'],
  ['ru', 'Russian'],
  ['pt', 'Portuguese'],
  ['ja', 'Japanese'],
  ['ko', 'Korean'],
] as const;
