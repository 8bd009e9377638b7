import { NEVER, quote, type Syntax } from './syntax.ts';

/** For a client that we know nothing about: standard SQL, run as written. */
export const genericSyntax: Syntax = {
  name: 'generic',
  quotes: { "'": "'", '"': '"', '`': '`' },
  strings: "'",
  backslashes: false,
  postgresQuoting: true,
  startsComment: (text, at) => text[at] === '-',
  startsCommand: (text, at) => text[at] === '\\' || text[at] === '.',
  standalone: /^/,
  irreversible: NEVER,
  sticky: /^/,
  literal: (value) => quote(value, "'"),
  identifier: (name) => quote(name, '"'),
};
