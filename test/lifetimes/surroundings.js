// The events of a lifetime in which a new file meets a policy, a subscriber, a staging database or a backup.
// Each draws that file's markers, and returns false if it does not fit.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createDatabase } from '../support/databases.js';
import { dumpForRestoreInPlace, mysqlDumpCommand } from '../support/dump.js';
import { gomisql } from '../support/gomisql.js';
import { subscribeTo } from '../support/subscriber.js';
import { only } from './changes.js';
import { Finding } from './operator.js';

const BACKFILLS = only('backfill', 'backfill-wide');

/** A new file of one of these forms, on a database that has all others and a counter. */
async function nextFile({ operator, project, twins }, forms) {
  if (!twins.ours.tables().includes('gomisql__counter')) await project.write(BACKFILLS, false);
  return (await operator.deploy(project.latest)) && project.write(BACKFILLS, false, forms);
}

/** Deploy, dump, revert, dump; then both dumps are loaded. */
export async function restoreTwoBackups(lifetime) {
  const { operator, project, twins, pick } = lifetime;
  if (!(await operator.deploy(project.latest))) return false;
  const file = await project.write(BACKFILLS, false, ['revertible', 'batch', 'program']);
  if (!file || !(await operator.deploy(project.latest))) return false;
  const converted = twins.backUp();
  const { failed, said } = await operator.run(project.latest, 'revert', { names: [file.name] });
  if (failed) throw new Finding('needless', said);
  twins.onTwin(`${file.statements[0].replace('+ 7', '- 7')} DELETE FROM schema_migrations WHERE id = ${file.id};`);
  const dumps = [converted, twins.backUp()];
  for (const each of pick([dumps, dumps, dumps.toReversed()])) lifetime.restoreOver(each);
  await operator.deploy(project.latest);
}

/** As a snapshot has it: the rows from before the program, and the definition of its receipt from after. */
export async function restoreDumpAmidProgram(lifetime) {
  const { operator, project, twins, kind } = lifetime;
  const file = kind === 'mysql' && (await nextFile(lifetime, ['program']));
  if (!file) return false;
  const before = dumpForRestoreInPlace(twins.twin);
  const [program, args] = mysqlDumpCommand(twins.ours, '--add-drop-table');
  writeFileSync(project.script, `${program} ${args.join(' ')} gomisql__counter >${project.script}.sql`);
  const rows = dumpForRestoreInPlace(twins.ours);
  const isDeployed = await operator.deploy(project.latest);
  rmSync(project.script);
  if (!isDeployed) return false;
  lifetime.restoreOver([rows + readFileSync(`${project.script}.sql`, 'utf8'), before]);
  await operator.deploy(project.latest);
}

export async function pipeFromStaging(lifetime) {
  const { operator, project, twins, kind } = lifetime;
  const release = project.latest;
  const file = (await operator.deploy(release)) && (await project.write(BACKFILLS, false, ['revertible', 'suggested']));
  if (!file) return false;
  const staging = createDatabase(kind, twins.server);
  const deploy = (files, ...flags) =>
    gomisql(['-u', staging.url, '-p', project.checkOut(operator.filesOf(files)), 'deploy', ...flags], {
      script: operator.script,
    });
  try {
    // Another project's receipts, or those of files that were squashed, make it no twin.
    const isTwin = (await deploy(release)).code === 0 && receiptsIn(staging) === receiptsIn(twins.ours);
    if (!isTwin) return false;
    twins.ours.sql((await deploy(project.latest, '--sql')).out);
  } finally {
    staging.drop();
  }
  twins.migrateTwin([file]);
  const { failed, said } = await operator.run(project.latest, 'deploy');
  if (failed) throw new Finding('needless', said);
  operator.compare();
}

const receiptsIn = (db) =>
  dumpForRestoreInPlace(db)
    .match(/gomisql 2 \w+ \S+ \S+ \S+/g)
    ?.sort()
    .join();

/** The account sees every second row. */
export async function hideRows(lifetime) {
  const { operator, project, twins, kind } = lifetime;
  const file = kind === 'postgres' && (await nextFile(lifetime, ['suggested', 'batch']));
  if (!file) return false;
  const { ours } = twins;
  const [role, table] = [`${ours.name}_${file.id}`, file.statements[0].split(' ')[1]];
  // As a member it owns all that there is, and is no superuser.
  const shown = table === 'wide' ? "moment < '2024-03-01 04:00'" : 'id % 2 = 0';
  ours.sql(`CREATE ROLE ${role} IN ROLE admin; CREATE POLICY half ON ${table} USING (${shown}) WITH CHECK (true);
ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;`);
  const { failed, said } = await operator.run(project.latest, 'deploy', undefined, { init: `SET ROLE ${role};` });
  ours.sql(
    `DROP POLICY half ON ${table}; ALTER TABLE ${table} DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY;`,
  );
  operator.compare();
  if (failed && !said.includes('row-level security') && !lifetime.hasNamesake(file))
    throw new Finding('needless', said);
  if (failed) lifetime.count('stops: row security');
}

export async function subscribe(lifetime) {
  const { operator, project, twins, kind, pick } = lifetime;
  if (kind !== 'postgres' || !(await nextFile(lifetime))) return false;
  const subscriber = subscribeTo(twins.ours);
  try {
    if (pick([true, false])) await project.write(BACKFILLS, false);
    await operator.deploy(project.latest);
    await subscriber.catchUp().catch(() => Promise.reject(new Finding('wrong', 'the subscriber has stopped')));
  } finally {
    subscriber.promote();
  }
  twins.takePlaceOfOurs(subscriber.db);
  Object.assign(operator, { wasPromoted: true, isCounterOriginal: false });
  await operator.deploy(project.latest);
}
