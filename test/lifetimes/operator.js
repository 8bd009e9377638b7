// The person who deploys. Where gomisql stops for a cause that was played, they know what has run, and do as it says.
import { filesThatRunAgain } from './markers.js';
import { stepsOf } from './project.js';
import { optionsFor, viaBundle, viaLibrary } from './runner.js';

export class Finding extends Error {
  constructor(kind, details) {
    super(kind);
    this.details = details;
  }
}

const MOST_ROUNDS = 5;
const AS_LIKELY = 'a restore, after which the counter cannot tell two receipts apart';

export class Operator {
  /** What has happened to the database that may rightly stop a run. */
  wasRestoredOver = false;
  hotfixes = [];
  /** The ids of the files that got a #Supersedes at a merge, though they had not run. */
  superseded = new Set();
  /** Whether gomisql has said, since the last backup, that older ones cannot be restored in place. */
  wasWarned = false;
  /** Whether the counter is still the one of that warning. */
  isCounterOriginal = false;
  wasPromoted = false;
  edition = 1;

  constructor({ library, script, twins, pick, count, log, checkOut, namesakes }) {
    Object.assign(this, { library, script, twins, pick, count, log, checkOut, namesakes });
  }

  /** Whatever gomisql says that it deployed, the twin's runner gets its turn for. It then must be alike. */
  async run(release, command, options, account) {
    const { library, script, twins } = this;
    const files = this.filesOf(release);
    const init = account?.init ?? twins.init;
    const useBundle = !account?.url && !options?.resume && this.pick([true, false, false, false, false]);
    this.count(useBundle ? 'runs of the bundle' : 'runs of the library');
    const result = useBundle
      ? await viaBundle({ script, db: twins.ours, path: this.checkOut(files), init }, command, options)
      : await viaLibrary({ library, url: twins.ours.url, ...account, init }, files, command, options);
    this.log.push(`${command} ${JSON.stringify(options ?? '')} of ${release.map(({ name }) => name).join(' ')}`, {
      useBundle,
      ...result,
    });
    if (/makes the table gomisql__counter/.test(result.said))
      Object.assign(this, { wasWarned: true, isCounterOriginal: true });

    const pending = twins.pendingOf(release);
    const deployed = stepsOf(result.deployed.map((name) => release.find((file) => file.name === name)));
    const isWhole = command === 'deploy' && !result.failed && !options?.names;
    // Files without a path between them may run in either order, so the twin takes gomisql's.
    twins.migrateTwin(
      [...new Set([...deployed, ...(isWhole ? pending : [])])].filter((step) => pending.includes(step)),
    );
    if (isWhole && files !== release) this.requireViews();
    return { ...result, useBundle };
  }

  /** The second project has no files that run again. */
  filesOf(release) {
    return release[0].id > 1000 ? release : [...release, ...filesThatRunAgain(this.twins.kind, this.edition)];
  }

  /** They must be as on a new database. */
  requireViews() {
    const sql = `SELECT wide.*, ${this.edition} FROM wide ORDER BY 1; SELECT * FROM wide_view_top_view ORDER BY 1;
CREATE TEMPORARY TABLE alike AS SELECT wide.*, 1 AS edition FROM wide UNION ALL SELECT * FROM wide_view_top_view;`;
    const { status, stdout, stderr } = this.twins.ours.trySql(sql);
    if (status !== 0 || stdout.slice(0, stdout.length / 2) !== stdout.slice(stdout.length / 2))
      throw new Finding('wrong', `a view is not as a new database has it: ${stderr}${stdout}`);
  }

  compare() {
    const difference = this.twins.difference();
    if (difference) throw new Finding('wrong', difference);
  }

  /** Returns whether the release is deployed in the end. */
  async deploy(release) {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const { failed, said } = await this.run(release, 'deploy');
      this.compare();
      if (!failed) return true;
      if (!(await this.findWayOut(release, said))) return false;
    }
    throw new Finding('needless', 'the ways out lead nowhere');
  }

  /** False if it takes a new migration. */
  async findWayOut(release, said) {
    const { migrations } = await this.library.list(optionsFor(this.filesOf(release), this.twins.ours.url));
    const pending = this.twins.pendingOf(release);
    const drifted = migrations
      .filter(({ state }) => state === 'drifted')
      .map(({ name, reason }) => ({ ...release.find((file) => file.name === name), reason }));
    const causes = drifted.map((file) => this.causeOf(file, pending));
    const [cause] = causes.includes(AS_LIKELY) ? [AS_LIKELY] : causes.filter(Boolean);
    if (!cause) throw new Finding('needless', said);
    this.count(`stops: ${cause}`);
    if (causes.includes('a hotfix')) return false;

    const partWay = drifted[causes.indexOf('a squash that it lags behind')];
    if (partWay) return this.deploy(partWay.old);
    const lacks = (file) => stepsOf([file]).some((step) => pending.some(({ id }) => id === step.id));
    const [missing, there] = [drifted.filter(lacks), drifted.filter((file) => !lacks(file))];
    const names = (files) => files.map(({ name }) => name);
    if (causes.includes('a promoted subscriber') || causes.includes(AS_LIKELY)) missing.length = 0;
    const { failed, said: again } =
      missing.length > 0
        ? await this.run(release, 'deploy', { names: names(missing), repair: true })
        : await this.run(release, 'mark', { names: names(there) });
    if (failed && !this.hotfixes.some((word) => again.includes(word))) throw new Finding('needless', again);
    return !failed;
  }

  /** Why this file may rightly be drifted, going by what was played and by the twin. */
  causeOf(file, pending) {
    const steps = stepsOf([file]);
    const lacking = steps.filter((step) => pending.some(({ id }) => id === step.id)).length;
    if (lacking > 0 && lacking < steps.length) return 'a squash that it lags behind';
    if (lacking === 0 && this.wasPromoted && /no receipt/.test(file.reason)) return 'a promoted subscriber';
    if (lacking === 0 && this.wasRestoredOver && /stale/.test(file.reason) && pending.length > 0) return AS_LIKELY;
    if (lacking === 0) return this.hotfixes.some((word) => file.text.includes(word)) && 'a hotfix';
    if (this.wasRestoredOver && /stale/.test(file.reason)) return 'a restore in place, or dropped tables';
    if (this.superseded.has(file.id)) return 'a #Supersedes from a merge';
    return this.namesakes(file) && 'a name that the other project has too';
  }
}
