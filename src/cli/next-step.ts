// The line with which `list` ends at a terminal.

import type { Config } from '../core/config/load.ts';
import { resolveTarget } from '../core/databases/target.ts';
import { gateOf } from '../core/engine/gate.ts';
import type { MigrationStatus } from '../core/engine/options.ts';
import { loadGraph } from '../core/engine/sources.ts';
import { plural, shellWord } from '../core/names.ts';
import type { State } from '../core/plan/state-table.ts';
import { hasOnlyDeploy } from '../core/project/migration.ts';
import { Notes } from '../tools/authoring/notes.ts';
import { seemsAhead } from '../tools/authoring/schema-file/agreement.ts';
import { hasSchema, readSource, sourceOf } from '../tools/authoring/schema-file/source.ts';

export async function nextStep(migrations: MigrationStatus[], options: Config): Promise<string> {
  const named = (wanted: State): string[] => migrations.flatMap(({ name, state }) => (state === wanted ? name : []));
  const [[invalid], [unknown], [running], [drifted], pending] = (
    ['invalid', 'unknown', 'running', 'drifted', 'pending'] as const
  ).map(named) as [string[], string[], string[], string[], string[]];
  const { syntax } = resolveTarget(options);
  const graph = loadGraph(options, syntax);
  const unfinished = graph.order.find(hasOnlyDeploy);
  if (unfinished && unfinished.name === invalid)
    return `${invalid} has only a Deploy; complete it with: gomisql suggest ${shellWord(invalid)} --write`;
  if (invalid) return `mend ${graph.byName.get(invalid)?.file}`;
  if (unknown) return `see why ${unknown} gives no verdict with: gomisql verify ${shellWord(unknown)}`;
  if (running) return `wait for the run that is at work on ${running}`;
  if (drifted) return `see why ${drifted} is drifted, and the ways out, with: gomisql deploy --dry-run`;

  const source = sourceOf(options);
  // A command is not run for a hint, and a file that cannot be read is for dev to report.
  const isAhead =
    typeof source === 'string' &&
    hasSchema(options) &&
    gateOf(options).protectedAs === undefined &&
    (await readSource(options)
      .then((texts) => seemsAhead(new Notes(options), texts, graph, syntax))
      .catch(() => true));
  if (isAhead) return `${source} is ahead of the migrations; run: gomisql dev`;
  if (pending.length > 0) return `${plural(pending.length, 'migration')} to deploy; run: gomisql deploy`;
  return 'nothing; all is deployed';
}
