// The one table that decides a migration's state. The engine reads it, a bundle's shell is made from it, and
// docs/states.md prints it and says what each value means.

export type State = 'deployed' | 'superseded' | 'pending' | 'drifted' | 'running' | 'unknown' | 'invalid' | 'always';

export interface Facts {
  /** Its receipt; or if it has none, the old tool's table or what the files that were squashed into it left. */
  record:
    | 'none'
    | 'own'
    | 'edited'
    | 'similar'
    | 'stale'
    | 'begun'
    | 'paused'
    | 'undoing'
    | 'running'
    | 'unreadable'
    | 'listed'
    | 'failed'
    | 'part';
  /** On what is left of its Verify. `unproven` passes, and would also pass had neither it nor what it supersedes run. */
  verdict: 'passes' | 'fails' | 'none' | 'unproven' | 'unknown';
  file: 'plain' | 'once' | 'id' | 'imported' | 'changed';
  /** What is known of later migrations. */
  later: 'none' | 'supersedes' | 'bypassed' | 'names' | 'depends' | 'removes' | 'unrecorded' | 'unreadable' | 'missing';
}

export type Cause =
  | 'begun'
  | 'paused'
  | 'undoing'
  | 'failed'
  | 'part way'
  | 'stale'
  | 'edited'
  | 'changed'
  | 'similar'
  | 'hotfix'
  | 'unproven'
  | 'bypassed'
  | 'unrecorded'
  | 'merged'
  | 'skipped'
  | 'removed'
  | 'lost'
  | 'missing';

/** A fact that is left out may have any value. */
export type Rule = { [Fact in keyof Facts]?: Facts[Fact][] } & { state: State; cause?: Cause };

/** The first row that fits decides. */
export const RULES: Rule[] = [
  { record: ['unreadable'], state: 'unknown' },
  { record: ['running'], state: 'running' },
  { record: ['failed'], state: 'drifted', cause: 'failed' },
  { record: ['own', 'listed'], file: ['changed'], state: 'always' },
  { record: ['edited', 'stale', 'begun'], verdict: ['none'], file: ['changed'], state: 'pending' },
  { record: ['begun'], state: 'drifted', cause: 'begun' },
  { record: ['paused'], state: 'drifted', cause: 'paused' },
  { record: ['undoing'], state: 'drifted', cause: 'undoing' },
  { record: ['edited'], state: 'drifted', cause: 'edited' },
  { record: ['part'], verdict: ['passes', 'fails', 'none'], state: 'drifted', cause: 'part way' },
  { later: ['supersedes'], state: 'superseded' },
  { verdict: ['unknown'], state: 'unknown' },
  { record: ['stale'], state: 'drifted', cause: 'stale' },
  { record: ['own', 'listed'], verdict: ['fails'], state: 'drifted', cause: 'changed' },
  { record: ['own', 'listed'], state: 'deployed' },
  { verdict: ['unproven'], state: 'drifted', cause: 'unproven' },
  { verdict: ['passes'], file: ['plain'], state: 'deployed' },
  { record: ['similar'], state: 'drifted', cause: 'similar' },
  { verdict: ['passes'], file: ['id'], state: 'drifted', cause: 'hotfix' },
  { verdict: ['passes'], state: 'deployed' },
  { later: ['bypassed'], state: 'drifted', cause: 'bypassed' },
  { later: ['unrecorded'], state: 'drifted', cause: 'unrecorded' },
  { verdict: ['none'], file: ['imported'], later: ['depends'], state: 'deployed' },
  { later: ['names'], state: 'drifted', cause: 'merged' },
  { verdict: ['none'], later: ['depends'], state: 'drifted', cause: 'skipped' },
  { file: ['id'], later: ['depends'], state: 'drifted', cause: 'skipped' },
  { later: ['removes'], state: 'drifted', cause: 'removed' },
  { later: ['depends'], state: 'drifted', cause: 'lost' },
  { later: ['unreadable'], state: 'unknown' },
  { file: ['once', 'id', 'imported'], later: ['missing'], state: 'drifted', cause: 'missing' },
  { state: 'pending' },
];

export const FACTS = ['record', 'verdict', 'file', 'later'] as const;

export function ruleFor(facts: Facts): Rule {
  const fits = (rule: Rule): boolean =>
    FACTS.every((fact) => (rule[fact] as string[] | undefined)?.includes(facts[fact]) ?? true);
  return RULES.find(fits) as Rule;
}

/**
 * How much of a drifted migration is known to have run. `all` and `some` show that what it depends on has run.
 * `some` and `doubt` keep it from being reverted.
 */
export type Work = 'all' | 'some' | 'doubt' | 'none';

/** In the texts, `{later}` is the other migration or record concerned, and `{rerun}` all that must run again with it. */
export const CAUSES: Record<Cause, { work: Work; seen: string; ways: string[] }> = {
  begun: {
    work: 'some',
    seen: '{name} is partly applied: its Deploy was begun and not finished',
    ways: [
      'to finish it, run the rest of its Deploy by hand, and then: gomisql mark {name}',
      'to start over, undo by hand what it did or restore a backup, and then: gomisql deploy --repair {name}',
      'to take it back, undo by hand what it did, and then: gomisql unmark {name}',
    ],
  },
  paused: {
    work: 'some',
    seen: '{name} is partly applied: some of its ranges are done',
    ways: ['to go on with the next range: gomisql deploy'],
  },
  undoing: {
    work: 'some',
    seen: '{name} is partly reverted: its Revert was begun and not finished',
    ways: [
      'to finish it, run the rest of its Revert by hand, and then: gomisql unmark {name}',
      'to keep it deployed, put back by hand what the Revert took away, and then: gomisql mark {name}',
    ],
  },
  failed: {
    work: 'some',
    seen: '{name} is partly applied: {later} says that the old tool began it and failed',
    ways: ['finish or undo it by hand, and then correct that table'],
  },
  'part way': {
    work: 'some',
    seen: 'the database has had some of the files that were squashed into {name}, and not all',
    ways: [
      'bring it up with the old files first: gomisql -p {folder} deploy',
      'if they have all run, and a later file supersedes the whole of it: gomisql mark {name}',
    ],
  },
  stale: {
    work: 'doubt',
    seen: 'the receipt of {name} is stale: the counter does not vouch for it',
    ways: [
      'was a backup restored over this database, or were its tables dropped? Look at the rows before you answer',
      'if they have its work, as they do if neither happened, say so: gomisql mark {name}',
      'if they are from before it ran, say so, and the next deploy runs it: gomisql unmark {rerun}',
      'or run it again at once: gomisql deploy --repair {rerun}',
    ],
  },
  missing: {
    work: 'none',
    seen: '{name} has no receipt, but the counter speaks of one that is missing',
    ways: [
      'was this database a subscriber, which gets rows and no receipts, or was a receipt dropped? Look at the rows',
      'if only a part of the work of one is there, as of a batch that was under way, do the rest by hand',
      'name only those whose work is there: gomisql mark {name}',
      'if none of them has run, run them: gomisql deploy --repair {rerun}',
    ],
  },
  edited: {
    work: 'all',
    seen: 'the receipt of {name} was left by another Deploy: the file was edited since, or another file has its word',
    ways: [
      'put the old Deploy back, and write the change as a new migration',
      'if the database is as the edited file would leave it, accept the edit: gomisql mark {name}',
      'if it is a new migration, give it another word after #Once:',
      'only if it is safe to run its whole Deploy now: gomisql deploy --repair {name}',
    ],
  },
  changed: {
    work: 'all',
    seen: 'the Verify of {name} fails{why}, yet {later} shows that it has run',
    ways: [
      'if the change is meant, correct the Verify, or record it in a new migration with #Supersedes',
      'only if it is safe to run its whole Deploy a second time: gomisql deploy --repair {rerun}',
    ],
  },
  similar: {
    work: 'doubt',
    seen: '{name} has no receipt, but {later} fits it in part: a file was renamed or written anew, or another project or tenant left that',
    ways: [
      'if this file has run on this database, say so: gomisql mark {marked}',
      'if it has not, run it: gomisql deploy --repair {name}',
    ],
  },
  hotfix: {
    work: 'doubt',
    seen: '{name} has no receipt, yet its Verify passes: something else, such as a hotfix, made what that looks for',
    ways: [
      'to keep that, run the rest of its Deploy by hand, and then: gomisql mark {name}',
      'to run its whole Deploy, undo by hand what is in its way, and then: gomisql deploy --repair {name}',
    ],
  },
  unproven: {
    work: 'some',
    seen: 'the Verify of {name} would also pass had neither it nor what it supersedes run',
    ways: [
      'if they have run on this database, give {name} #Once if it has none, and say so: gomisql mark {name}',
      'if they have not, give it #Once too, and run them: gomisql deploy --repair {rerun}',
    ],
  },
  bypassed: {
    work: 'none',
    seen: '{later} does not list {name}, and has gone past it: the old tool would never run it, as happens after a merge',
    ways: [
      'if its work was done by hand, say so: gomisql mark {marked}',
      'if it must run, run it: gomisql deploy --repair {rerun}',
    ],
  },
  unrecorded: {
    work: 'doubt',
    seen: 'the database has part of the imported history, and no table of the old tool says whether it has had {name}',
    ways: [
      'if that table has another name, import again into a new folder, with --table [schema.]name{later}',
      'if they have all run on this database, say so; or name only those that have: gomisql mark {marked}',
      'if none of them has, run them: gomisql deploy --repair {rerun}',
    ],
  },
  merged: {
    work: 'none',
    seen: '{later} says that it supersedes {name}, but nothing shows that {name} has run: that line may have come with a merge',
    ways: [
      'if it has run on this database, say so: gomisql mark {marked}',
      'if it has not, run it: gomisql deploy --repair {rerun}',
    ],
  },
  skipped: {
    work: 'none',
    seen: '{name} has no receipt, yet {later}, which comes after it, is deployed',
    ways: [
      'if it has run on this database, say so: gomisql mark {name}',
      'if it has not, run it: gomisql deploy --repair {rerun}',
    ],
  },
  removed: {
    work: 'none',
    seen: 'the Verify of {name} fails{why}, and {later}, which drops or renames something that it looks for, is deployed',
    ways: [
      'if {name} has run, take that out of its Verify',
      'or leave the Verify, and add to {later}: -- #Supersedes: {reference}',
      'if it has not, run it: gomisql deploy --repair {rerun}',
    ],
  },
  lost: {
    work: 'none',
    seen: 'the Verify of {name} fails{why}, yet {later}, which comes after it, is deployed',
    ways: [
      'if {name} has run and the change is meant, correct its Verify',
      'or leave the Verify, and add to the migration that made the change: -- #Supersedes: {reference}',
      'if {later} is not really deployed, give it a stricter Verify',
      'if the change was lost, and it is safe to run its whole Deploy again: gomisql deploy --repair {rerun}',
    ],
  },
};
