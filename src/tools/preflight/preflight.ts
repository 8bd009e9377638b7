import { Connections } from '../../core/client/connections.ts';
import { checkMode, type DeployOptions, planOf } from '../../core/engine/deploy.ts';
import { tasksOf } from '../../core/engine/task.ts';
import { waitUntilReachable } from '../../core/engine/wait.ts';
import { openingOf, type Project, withWorkspace } from '../../core/engine/workspace.ts';
import { namesOf } from '../../core/plan/graph.ts';
import { toolDriverOf } from '../databases/index.ts';
import type { Forecast } from './findings.ts';
import { Reader } from './reader.ts';
import { Walk } from './walk.ts';

export interface PreflightResult {
  /** Nothing was found that would fail. */
  ok: boolean;
  pending: string[];
  findings: Forecast[];
}

/** What `deploy` would meet in the database as it is now. It changes nothing, and does not take the run's lock. */
export async function preflight(options: DeployOptions = {}, project?: Project): Promise<PreflightResult> {
  if (options.wait) await waitUntilReachable(options);
  return withWorkspace(openingOf({ ...options, dryRun: true }, project), async (workspace) => {
    const { target, settings, database } = workspace;
    const driver = toolDriverOf(target);
    checkMode(workspace, options);
    const { plan, resumes } = await planOf(workspace, options);
    const connections = new Connections(target, driver, settings);
    const lookout = database.lookout?.();
    const walk = new Walk(driver, target, new Reader(connections, driver.forecaster), lookout);
    try {
      for (const task of tasksOf(plan, 'deploy', resumes)) await walk.through(task);
    } finally {
      await lookout?.close();
      await connections.close();
    }
    const { findings } = walk;
    for (const finding of findings) {
      finding.message = target.secrets.maskSql(finding.message);
      if (finding.query) finding.query = target.secrets.maskSql(finding.query);
      if (finding.constraint) finding.constraint = target.secrets.maskSql(finding.constraint);
    }
    return { ok: findings.every(({ verdict }) => verdict !== 'fails'), pending: namesOf(plan), findings };
  });
}
