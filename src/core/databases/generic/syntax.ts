import { quote, type Syntax } from '../../sql/syntax.ts';

/** For a client that we know nothing about: standard SQL, run as written. */
export const genericSyntax: Syntax = {
  name: 'generic',
  quotes: { "'": "'", '"': '"', '`': '`' },
  strings: "'",
  backslashes: false,
  postgresQuoting: true,
  startsComment: (text, at) => text[at] === '-',
  startsCommand: (text, at) => text[at] === '\\' || text[at] === '.',
  refusesTransaction: () => true,
  changesSession: () => true,
  isIrreversible: () => false,
  literal: (value) => quote(value, "'"),
  identifier: (name) => quote(name, '"'),
};
