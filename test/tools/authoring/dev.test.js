// A developer's day. The judge is the bare client, and a database that it has loaded from schema.sql.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect, IS_FULL, KINDS, TWO_KINDS } from '../../support/databases.js';
import { generating } from '../../support/generating.js';
import { repository } from '../../support/git.js';
import { migration, ROOT, table, writeFiles } from '../../support/gomisql.js';
import { newDatabase, project } from '../../support/project.js';
import { comparable } from '../../support/schema-dump.js';
import { until } from '../../support/servers.js';
import { terminal } from '../../support/terminal.js';

const users = (...columns) => `CREATE TABLE users (\n  ${['id integer PRIMARY KEY', ...columns].join(',\n  ')}\n);\n`;
const POSTS = 'CREATE TABLE posts (id integer PRIMARY KEY, title varchar(40));\n';

function developing(kind) {
  const given = generating(kind);
  const save = (sql, ...args) => {
    given.want(sql);
    return given.ok('dev', ...args);
  };
  /** Both the development database and a new one are what the bare client makes of schema.sql. */
  const expectAllAgree = async () => {
    const [judge, fresh] = [newDatabase(kind), newDatabase(kind)];
    judge.sql(given.read('schema.sql'));
    expect((await given.raw(['-u', fresh.url, 'deploy'])).code).toBe(0);
    expect([comparable(given.db), comparable(fresh)]).toEqual([comparable(judge), comparable(judge)]);
    await given.ok('list', '--check');
  };
  return { ...given, ...repository(given.cwd), save, expectAllAgree };
}

/** With `users` on the main branch, and a row in it. */
async function onBranch(kind) {
  const given = developing(kind);
  await given.save(users('nick varchar(20)'), 'base');
  given.commit();
  given.git('checkout', '-qb', 'feature');
  given.db.sql("INSERT INTO users VALUES (1, 'ann');");
  return given;
}

describe.each(TWO_KINDS)('%s', (kind) => {
  test("a newcomer's path needs no other command, and no concept but the schema", async ({ annotate }) => {
    const { cwd, db: production, raw, read } = project(kind);
    rmSync(join(cwd, 'migrations'), { recursive: true });
    const local = connect(kind, production.server, `${production.name}_dev`);
    onTestFinished(local.drop);
    const { commit, git } = repository(cwd);
    let said = '';
    const run = async (...args) => {
      const { code, out, err } = await raw(args);
      expect(code, err).toBe(0);
      said += out + err;
    };
    const started = Date.now();
    await run('init', '-u', local.url);
    writeFiles(cwd, { 'schema.sql': users() });
    await run('dev');
    local.sql('INSERT INTO users VALUES (7);');
    writeFiles(cwd, { 'schema.sql': users('nick varchar(20)') });
    await run('dev');
    commit();
    await run('deploy', '-u', production.url);
    await annotate(`${Date.now() - started} ms`);

    expect([
      local.sql('SELECT id FROM users WHERE nick IS NULL;'),
      production.sql('SELECT count(nick) FROM users;'),
    ]).toEqual(['7', '0']);
    const [file, ...others] = readdirSync(join(cwd, 'migrations'));
    expect([read(`migrations/${file}`).match(/CREATE|ALTER/g), others]).toEqual([['CREATE'], []]);
    expect(said).not.toMatch(/verify|receipt|once|supersede|scratch|warning/i);
    expect(`${git('ls-files')}`.split('\n')).toEqual(['gomisql.toml', `migrations/${file}`, 'schema.sql', '']);
  });

  test('edits leave one draft and keep the rows, through renames and drops', async () => {
    const { db, save, want, exits, files, read, expectAllAgree } = await onBranch(kind);
    const base = read('migrations/base.sql');
    await save(users('alias varchar(20)') + POSTS, 'work', '--rename', 'users.nick=alias');
    db.sql("INSERT INTO posts VALUES (1, 'first'); CREATE TABLE mine (id integer);");
    const renamed = `${users('alias varchar(20)')}${POSTS.replace('title', 'heading')}CREATE INDEX by_alias ON users (alias);`;
    want(renamed);
    expect((await exits(1, 'dev')).err).toMatch(/drops column posts\.title\n.*--rename posts\.title=heading/);
    await save(
      renamed.replaceAll('alias', 'handle'),
      '--rename',
      'posts.title=heading',
      '--rename',
      'users.alias=handle',
    );
    expect(db.sql('SELECT handle, heading FROM users, posts, (SELECT count(*) AS n FROM mine) others;')).toBe(
      'ann|first',
    );
    expect(
      files()
        .map((file) => read(`migrations/${file}`))
        .join(),
    ).toMatch(/RENAME COLUMN nick TO handle/);
    db.sql('DROP TABLE mine;');
    await expectAllAgree();

    want(users('nick varchar(20)'));
    expect((await exits(1, 'dev')).err).toMatch(/drops table posts/);
    expect(db.sql('SELECT count(*) FROM posts;')).toBe('1');
    await save(users('nick varchar(20)'), '-y');
    expect([files(), read('migrations/base.sql'), db.sql('SELECT nick FROM users;')]).toEqual([
      ['base.sql'],
      base,
      'ann',
    ]);
    expect((await exits(0, 'list', '--check')).err).toBe('');
  });

  test('a change of branch is taken back, with consent, and an edited Deploy is completed anew', async () => {
    const { db, git, commit, write, ok, exits, read, expectAllAgree } = await onBranch(kind);
    write({ extra: '-- #Deploy:\nALTER TABLE users ADD COLUMN age integer;\n' });
    expect(await ok('dev')).toBe('completed migrations/extra.sql\nupdated schema.sql\ndeployed extra\n');
    write({ extra: read('migrations/extra.sql').replace('ADD COLUMN age', 'ADD COLUMN born') });
    expect(await ok('dev')).toMatch(/reverted extra\ndeployed extra/);
    expect(read('schema.sql')).toMatch(/nick varchar\(20\),\n {2}born int\w*\n/i);
    await expectAllAgree();

    db.sql('UPDATE users SET born = 1990;');
    commit();
    git('checkout', '-q', 'main');
    expect((await exits(1, 'dev')).err).toMatch(
      /reverting extra drops column users\.born, which holds 1 value\nhint: .*-y/,
    );
    expect(db.sql('SELECT born FROM users;')).toBe('1990');
    expect(await ok('dev', '-y')).toBe('reverted extra\n');
    expect(db.sql('SELECT * FROM users;')).toBe('1|ann');
  });

  test('db reset asks, deploys and seeds, and names the line of a seed that fails', async () => {
    const { cwd, db, exits, ok, write } = project(kind, { a: table('a') });
    writeFiles(cwd, { 'gomisql.toml': 'seed = ["seeds"]', 'seeds/1.sql': 'INSERT INTO a VALUES (1);' });
    await ok('deploy');
    db.sql('INSERT INTO a VALUES (5); CREATE TABLE mine (id integer);');
    expect((await exits(1, 'db', 'reset')).err).toMatch(/add -y/);
    write({ b: '-- #Deploy:\n' });
    await exits(2, 'db', 'reset', '-y');
    expect(db.sql('SELECT id FROM a;')).toBe('5');
    write({ b: table('b') });
    await ok('db', 'reset', '-y');
    expect([db.tables(), db.sql('SELECT id FROM a;')]).toEqual([['a', 'b'], '1']);
    writeFiles(cwd, { 'seeds/2.sql': 'INSERT INTO b VALUES (1);\n\nINSERT INTO c VALUES (1);' });
    expect((await exits(1, 'db', 'reset', '-y')).err).toMatch(/seeds\/2\.sql:3\n/);
  });
});

describe('sqlite', () => {
  test('a file that is on the main branch, or was edited by hand, is never rewritten', async () => {
    const { save, want, exits, files, read, write } = await onBranch('sqlite');
    const base = read('migrations/base.sql');
    want(users('nick varchar(20)', 'a integer'));
    expect((await exits(1, 'generate', '--amend', 'base')).err).toMatch(/it is on the main branch/);
    expect((await exits(0, 'dev', 'base')).err).toMatch(/base is not rewritten/);
    const edited = read('migrations/base_2.sql').replace('a integer;', 'a integer;\nUPDATE users SET a = 1;');
    write({ base_2: edited });
    await save(users('nick varchar(20)', 'a integer', 'b integer'));
    expect(files()).toEqual([expect.stringMatching(/^\d{14}-feature\.sql$/), 'base.sql', 'base_2.sql']);
    expect([read('migrations/base.sql'), read('migrations/base_2.sql')]).toEqual([base, edited]);
  });

  test('generate --amend changes only the file, and the next dev keeps the rows', async () => {
    const { db, save, want, ok, files, expectAllAgree } = await onBranch('sqlite');
    await save(users('nick varchar(20)') + POSTS, 'posts');
    db.sql("INSERT INTO posts VALUES (1, 'first');");
    want(users('nick varchar(20)') + POSTS.replace('));', '), body text);'));
    await ok('generate', '--amend');
    expect([files(), db.sql('SELECT * FROM posts;')]).toEqual([['base.sql', 'posts.sql'], '1|first']);
    await ok('dev');
    expect(db.sql('SELECT * FROM posts;')).toBe('1|first|');
    await expectAllAgree();
  });

  test('the copy decides no state, and a squash or a new name takes nothing back', async () => {
    const { cwd, db, git, commit, save, ok, exits, write, read } = await onBranch('sqlite');
    await save(users('nick varchar(20)') + POSTS, 'posts');
    commit();
    git('mv', 'migrations/posts.sql', 'migrations/writings.sql');
    await ok('dev');
    await ok('squash', '--all');
    await ok('dev');
    expect(db.sql('SELECT nick FROM users;')).toBe('ann');
    rmSync(db.file);
    expect(await ok('dev')).toMatch(/deployed writings/);
    write({ tags: table('tags') });
    await ok('dev');
    rmSync(join(cwd, '.gomisql'), { recursive: true });
    expect((await exits(0, 'dev')).err).toBe('nothing to do\n');
    // Now nothing remembers the old text, and its Verify does not see the edit.
    rmSync(join(cwd, '.gomisql'), { recursive: true });
    write({ tags: table('tags', { deploy: 'CREATE TABLE tags (id integer, more integer);' }) });
    writeFiles(cwd, { 'schema.sql': read('schema.sql').replace(/(tags \(\s*id integer)/, '$1, more integer') });
    expect((await exits(1, 'dev')).err).toMatch(/lacks column tags\.more\n.*db reset/);
  });

  test("a draft's own drop or delete asks, and what has no Revert offers a reset", async () => {
    const { cwd, db, write, ok, exits } = project('sqlite', { a: table('a') });
    await ok('dev');
    db.sql('INSERT INTO a VALUES (1);');
    write({
      b: migration({
        needs: 'a',
        header: '-- #Once:',
        deploy: 'ALTER TABLE a RENAME TO c;\nDELETE FROM c;',
        supersedes: 'a',
      }),
    });
    expect((await exits(1, 'dev')).err).toMatch(/deploying b deletes from table a, which holds 1 row/);
    await ok('dev', '-y');
    rmSync(join(cwd, 'migrations/b.sql'));
    expect((await exits(1, 'dev', '-y')).err).toMatch(/cannot revert b.*gomisql db reset/s);
    const shell = terminal(cwd, { GOMISQL_URL: db.url });
    shell.type('gomisql dev');
    await shell.sees(/Reset the database now/);
    shell.type('y');
    await shell.sees(/nothing to do/);
    expect(db.tables()).toEqual(['a']);
  });

  test('no draft undoes a file that was written by hand, and an empty schema drops nothing', async () => {
    const { want, write, exits, files } = await onBranch('sqlite');
    write({ fast: '-- #Deploy:\nCREATE INDEX by_nick ON users (nick);\n' });
    want(users('nick varchar(20)') + POSTS);
    expect((await exits(1, 'dev', '-y')).err).toMatch(/schema\.sql lacks index by_nick/);
    want('-- soon\n');
    expect((await exits(2, 'dev', '-y')).err).toMatch(/holds no statement/);
    expect(files()).toEqual(['base.sql', 'fast.sql']);
  });

  test('a protected environment is refused, whatever is added', async () => {
    const { cwd, db, exits } = project('sqlite', { a: table('a') });
    writeFiles(cwd, { 'gomisql.toml': 'protected = true' });
    for (const args of [['dev'], ['dev', '--watch'], ['db', 'reset', '--force']])
      expect((await exits(1, ...args, '-y')).err).toMatch(/is protected/);
    expect(existsSync(db.file)).toBe(false);
  });

  test('list says what to do next, at a terminal alone', async () => {
    const { cwd, db, want, exits } = await onBranch('sqlite');
    want(users('nick varchar(30)'));
    expect((await exits(0, 'list')).err).toBe('');
    const shell = terminal(cwd, { GOMISQL_URL: db.url });
    shell.type('gomisql list');
    await shell.sees(/next: schema\.sql is ahead of the migrations; run: gomisql dev/);
    shell.type('clear; gomisql generate wider && gomisql list');
    await shell.sees(/next: 1 migration to deploy; run: gomisql deploy/);
    shell.type('clear; gomisql dev && gomisql list');
    await shell.sees(/next: nothing/);
  });
});

test.each(TWO_KINDS.filter((kind) => kind !== 'mysql'))(
  '%s: --watch follows each save, and survives errors',
  async (kind) => {
    const { cwd, db, want, launch, read, files } = developing(kind);
    writeFiles(cwd, { 'gomisql.toml': 'types = "db.ts"' });
    want(users());
    const watching = launch('dev', '--watch', 'work');
    onTestFinished(() => watching.child.kill());
    const rounds = (count) => until(() => watching.printed.err.split('next save').length > count, `round ${count}`);
    await rounds(1);
    db.sql('INSERT INTO users VALUES (1);');
    want(`${users()}\nCREATE INDEX broken ON usres (id);`);
    await rounds(2);
    expect(watching.printed.err).toMatch(/schema\.sql:5\n.*usres.*not ready/s);
    want(users('nick varchar(20)'));
    await rounds(3);
    expect([db.sql('SELECT count(*), count(nick) FROM users;'), files()]).toEqual(['1|0', ['work.sql']]);
    expect(read('db.ts')).toContain('nick: string | null');
    watching.child.kill('SIGINT');
    const { code, err } = await watching;
    expect([code, err.split('next save').length - 1, /is left/.test(err)]).toEqual([130, 3, false]);
  },
);

if (IS_FULL && KINDS.includes('postgres'))
  test("an ORM's schema is the source, through drizzle-kit export", async () => {
    const { cwd, db, ok, exits, files } = generating('postgres');
    const tools = join(ROOT, 'node_modules/.cache/old-tools/stable/node_modules');
    const command = `NODE_PATH=${tools} ${tools}/.bin/drizzle-kit export --dialect postgresql --schema schema.ts`;
    const model = (more) => `import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core';
export const users = pgTable('users', { id: serial('id').primaryKey(), email: text('email').unique()${more} });`;
    writeFiles(cwd, { 'gomisql.toml': `from = { command = "${command}" }`, 'schema.ts': model('') });
    await ok('dev', 'users');
    db.sql("INSERT INTO users (email) VALUES ('a');");
    writeFiles(cwd, { 'schema.ts': model(", age: integer('age').default(3)") });
    await ok('dev');
    writeFiles(cwd, { 'schema.ts': 'import "missing";' });
    await exits(2, 'dev', '-y');
    expect([db.sql('SELECT * FROM users;'), files()]).toEqual(['1|a|3', ['users.sql']]);
  });
