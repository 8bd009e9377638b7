import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { genericSyntax } from '../../../src/core/databases/generic/syntax.ts';
import { DATABASES, driverNamed } from '../../../src/core/databases/index.ts';
import { decode } from '../../../src/core/project/decode.ts';
import { parseMigration } from '../../../src/core/project/parse.ts';
import { piecesOf } from '../../../src/core/sql/lexer.ts';

const parse = (text, dialect = 'sqlite', comments) =>
  parseMigration('m', 'm.sql', text, { syntax: driverNamed(dialect).syntax, dialects: DATABASES, comments });
const withDeploy = (sql, top = '') => `${top}-- #Deploy:\n${sql}\n-- #Verify:\nSELECT 1;\n`;
const faults = ({ problems }) => problems.map(({ line, message }) => `${line}: ${message}`);
const split = (text, dialect) =>
  Array.from(piecesOf(text, driverNamed(dialect).syntax), ({ start, end }) => text.slice(start, end));

describe('markers', () => {
  test('are read in any case and spacing', () => {
    const { dependencies, deploy, verify, revert, problems } = parse(
      '--#DEPENDENCIES: a, b\n  --  # dependencies :b c\n-- #Dependencies:\n--#deploy: a remark\nA;\n-- # VERIFY :\nB;\n-- #revert:\nC',
    );
    expect(problems).toEqual([]);
    expect(dependencies.map(({ name }) => name)).toEqual(['a', 'b', 'c']);
    expect([deploy.text, verify.text, revert.script.join('')]).toEqual(['A;', 'B;', 'C\n;\n']);
  });

  test('a section for the dialect replaces the plain one', () => {
    const text = withDeploy("A;\n-- #Deploy [postgres]:\nB $$ ' $$;\n-- #Deploy [MySQL]:\nC '\\'';");
    expect(['sqlite', 'postgres', 'mysql'].map((name) => parse(text, name).deploy.text[0])).toEqual(['A', 'B', 'C']);
  });

  test.each([
    ['-- #Deploy:\nA;\n-- #Verfy:\nB;', '3: #Verfy is not a marker'],
    ['-- #Deploy:\nA;\n-- #Verify\nB;', '3: #Verify needs a colon'],
    ['-- #Deploy:\nA; -- #Verify:\nB;', '2: #Verify must be on a line of its own'],
    [withDeploy('A;\n-- #Deploy:\nB;'), '3: a second #Deploy section; the first is on line 1'],
    ['-- #Deploy:\nA;', '1: there is no -- #Verify: section'],
    ['-- #Deploy:\nA;\n-- #Verify:\n/* later */', '3: #Verify holds no statement'],
    ['-- #Deploy [oracle]:\nA;', '1: [oracle] is not a dialect'],
    [withDeploy('A;', '-- #Transaction: no\n'), '1: #Transaction must be off or on'],
    [withDeploy('BEGIN;\nA;'), '2: this transaction is left open'],
    ['CREATE TABLE t (a int);', '1: there is no -- #Deploy: section'],
    ['-- #Dependencies: a\nCREATE TABLE t (a int);', '1: there is no -- #Deploy: section'],
  ])('refuses %j', (text, fault) => {
    expect(faults(parse(text.replace('BEGIN;\nA;', 'BEGIN;\nDROP TABLE t;')))).toContain(fault);
  });

  test('other words after a hash are comments', () => {
    expect(
      parse(withDeploy('A;\n-- #TODO: more\n-- #42\nB;', '-- #Comments: keep\n')).deploy.statements.map(
        ({ code }) => code,
      ),
    ).toEqual(['A', 'B']);
  });

  test.each([
    ['sqlite', "SELECT '\n-- #Revert:\n';"],
    ['sqlite', 'SELECT [\n-- #Revert:\n];'],
    ['sqlite', '/*\n-- #Revert:\n*/ SELECT 1;'],
    ['postgres', 'DO $a$ $$\n-- #Revert:\n$a$;'],
    ['postgres', "SELECT E'\\'\n-- #Revert:\n';"],
    ['postgres', '/* /* */\n-- #Revert:\n*/ SELECT 1;'],
    ['postgres', "COPY t FROM stdin;\nit's\n-- #Revert:\n\\."],
    ['mysql', "SELECT 'a\\'\n-- #Revert:\n';"],
    ['mysql', 'SELECT `\n-- #Revert:\n`;'],
  ])('%s does not see one in %j', (dialect, sql) => {
    const { deploy, revert, problems } = parse(withDeploy(sql), dialect);
    expect([deploy.text, revert, problems]).toEqual([sql, undefined, []]);
  });
});

describe('comments', () => {
  const text = withDeploy(
    'CREATE TABLE a (\n-- inside\nx int); -- trailing\n  -- indented\n-- column 0\nDROP TABLE b;',
  );

  test('SQL after a column-0 comment is ambiguous, and both fixes are named', () => {
    const [problem] = parse(text).problems;
    expect(problem.line).toBe(6);
    expect(problem.hint).toMatch(/#Comments: keep.*#Comments: end/);
  });

  test('keep runs it, end drops it, and the file outranks the option', () => {
    const count = (...args) => parse(...args).deploy.statements.length;
    expect(count(text, 'sqlite', 'keep')).toBe(2);
    expect(count(text, 'sqlite', 'end')).toBe(1);
    expect(count(`-- #Comments: keep\n${text}`, 'sqlite', 'end')).toBe(2);
    expect(count(`${text}-- #Comments: end\n`, 'sqlite', 'keep')).toBe(1);
  });

  test('prose may follow one, with any quotes', () => {
    const { deploy, problems } = parse(withDeploy("A;\n-- note\nThis isn't SQL (really", "It's prose\n"));
    expect([deploy.text, problems]).toEqual(['A;', []]);
  });
});

describe('statements', () => {
  test.each([
    ['sqlite', ['CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; SELECT 1; END;', 'A;']],
    ['sqlite', ["SELECT 'a\\';", '.print x', 'SELECT "a"";";']],
    [
      'postgres',
      ['CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; SELECT CASE WHEN true THEN 1 END; END;', 'A;'],
    ],
    ['postgres', ['CREATE RULE r AS ON INSERT TO t DO (A; B);', 'SELECT a$b$c, $1;', 'SELECT 1 \\gset', '\\echo x']],
    ['mysql', ['DELIMITER $$', 'CREATE PROCEDURE p() BEGIN A; B; END$$', 'DELIMITER ;', 'SELECT 1--1;', 'A\\G']],
    ['mysql', ["SET sql_mode = 'NO_BACKSLASH_ESCAPES';", "SELECT 'a\\';", '/*!50001 A */;']],
  ])('%s splits %j', (dialect, statements) => {
    expect(split(statements.join('\n'), dialect)).toEqual(statements);
  });

  test.each([
    ['sqlite', "A;\nSELECT 'a;", "3: this string is never closed (')"],
    ['sqlite', 'A;\n/* a', '3: this comment is never closed (/*)'],
    ['sqlite', 'CREATE TRIGGER g AFTER INSERT ON t BEGIN A;', '2: this statement has no END'],
    ['postgres', '\nDO $x$ A;', '3: this $x$ quote is never closed'],
    ['postgres', 'SELECT (1;', '2: this parenthesis is never closed'],
    ['postgres', 'COPY t FROM STDIN;\n1', '2: the data of this COPY never ends'],
    ['postgres', '\\if true\nA;', '2: this \\if has no \\endif'],
    ['mysql', 'SELECT `a;', '2: this quoted name is never closed (`)'],
  ])('%s locates the unclosed part of %j', (dialect, sql, fault) => {
    expect(faults(parse(withDeploy(sql), dialect))).toEqual([fault]);
  });

  test('a Verify cannot hold what a rollback would not undo', () => {
    expect(faults(parse('-- #Deploy:\nA;\n-- #Verify:\nDROP TABLE t;', 'mysql'))[0]).toMatch(/^4: a Verify is always/);
  });
});

describe('encodings', () => {
  const clean = "-- #Deploy:\nSELECT 'é😀';\n";
  const utf16 = Buffer.from(`\ufeff${clean}`, 'utf16le');

  test.each([
    ['a byte-order mark', Buffer.from(`\ufeff${clean}`)],
    ['UTF-16LE', utf16],
    ['UTF-16BE', Buffer.from(utf16).swap16()],
    ['CRLF', Buffer.from(clean.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(clean.replaceAll('\n', '\r'))],
  ])('%s gives the clean text', (_, bytes) => {
    expect(decode(bytes)).toBe(clean);
  });

  test('a replacement character that the file really holds is text', () => {
    expect(decode(Buffer.from("'\ufffd'"))).toBe("'\ufffd'");
  });

  test.each([
    [Buffer.from([0xef, 0xbf, 0xbd, 0x0a, 0xe9]), 2, /not valid UTF-8 \(byte 0xe9\)/],
    [Buffer.from("a\nb\n'caf\xe9'", 'latin1'), 3, /not valid UTF-8 \(byte 0xe9\)/],
    [Buffer.from('a\nb', 'utf16le'), 1, /NUL byte/],
    [utf16.subarray(0, -9), 2, /not valid UTF-16/],
  ])('bad bytes are located (%#)', (bytes, line, message) => {
    expect(() => decode(bytes)).toThrow(expect.objectContaining({ line, message: expect.stringMatching(message) }));
  });
});

describe('fuzzing', () => {
  const fragments = [
    ...['Deploy', 'Verify', 'Revert', 'Deploy [mysql]', 'Dependencies', 'Supersedes'].map((name) => `\n-- #${name}:\n`),
    ...String.raw`' " ${'`'} [ ] ( ) ; $$ $a$ /* */ /*! -- # \ \. \g \if \endif E' . é`.split(' '),
    ...['\n', '\r', ' ', '\nDELIMITER ', 'BEGIN', 'END', 'COMMIT', 'CREATE TRIGGER ', 'COPY t FROM STDIN;', 'SELECT 1'],
  ];
  const texts = fc.array(
    fc.oneof({ arbitrary: fc.constantFrom(...fragments), weight: 9 }, { arbitrary: fc.string(), weight: 1 }),
    { maxLength: 40, size: 'max' },
  );

  test.each([...DATABASES.map((each) => each.syntax()), genericSyntax])(
    '$name: a result, or an error on a real line',
    (syntax) => {
      let parsed = 0;
      const holds = fc.property(texts, fc.boolean(), (parts, framed) => {
        const text = framed ? withDeploy(`A;\n${parts.slice(0, 6).join('')}`) : parts.join('');
        const { problems, deploy } = parseMigration('m', 'm.sql', text, { syntax, dialects: DATABASES });
        for (const { line } of problems) expect(line >= 1 && line <= text.split('\n').length).toBe(true);
        if (problems.length > 0 || !deploy) return;
        parsed++;
        expect(
          text
            .split('\n')
            .slice(deploy.line - 1)
            .join('\n')
            .startsWith(deploy.text),
        ).toBe(true);
      });
      fc.assert(holds, { seed: 1, numRuns: 5000 });
      expect(parsed).toBeGreaterThan(300);
    },
  );

  test('any bytes are text or a located error', () => {
    const holds = fc.property(fc.uint8Array(), (bytes) => {
      let text;
      try {
        text = decode(Buffer.from(bytes));
      } catch (error) {
        return error.line >= 1;
      }
      return text.isWellFormed() && !text.includes('\0');
    });
    fc.assert(holds, { seed: 1, numRuns: 3000 });
  });

  test('UTF-8 is accepted exactly when it is valid', () => {
    // The edges of overlong forms, surrogates and the last code point.
    const edge = fc.constantFrom(
      0x61,
      0x80,
      0x8f,
      0x90,
      0x9f,
      0xa0,
      0xbd,
      0xbf,
      0xc0,
      0xc2,
      0xe0,
      0xed,
      0xef,
      0xf0,
      0xf4,
    );
    const holds = fc.property(fc.array(edge, { maxLength: 4 }), (tail) => {
      const bytes = Buffer.from([0x61, ...tail]);
      if (isUtf8(bytes)) expect(Buffer.from(decode(bytes))).toEqual(bytes);
      else expect(() => decode(bytes)).toThrow(/not valid UTF-8/);
    });
    fc.assert(holds, { seed: 1, numRuns: 5000 });
  });
});
