import { filePair, leadingNumber, type OldMigration, type Reader, SQLX_NO_TRANSACTION } from '../reader.ts';

const UP = /^([^/]+)\.up\.sql$/;

export const pairs: Reader = {
  detects: (source) => source.matching(UP).length > 0,
  read(source) {
    const steps: OldMigration[] = source.matching(UP).map(([file, name = '']) => {
      const step = filePair(source, name, file, `${name}.down.sql`);
      const ignores = [...step.down.join('\n').matchAll(/^--\s*migy:ignore\s+(.*)/gm)].flatMap(
        ([, names = '']) => names.match(/[^\s,]+/g) ?? [],
      );
      return {
        ...step,
        ignores,
        version: leadingNumber(name),
        noTransaction: SQLX_NO_TRANSACTION.test(step.up[0] ?? ''),
      };
    });
    // migy starts from a snapshot. Later ones only repeat the steps before them.
    for (const [file, name = '', number] of source.matching(/^((\d+)[^/]*)\.all\.sql$/)) {
      if (steps.every((step) => Number.parseInt(step.name, 10) > Number(number)))
        steps.unshift({ name, files: [file], up: [source.read(file)], down: [], ignores: [] });
      else {
        source.claim(file);
        source.notes.push({
          file: source.path(file),
          message: 'this snapshot repeats earlier migrations, so it was left out',
        });
      }
    }
    return steps;
  },
  bookkeeping: ['_migrations', '_migration_exists'],
  settings: { table: [/x-migrations-table/] },
  foreignKeys: 'maybe',
};
