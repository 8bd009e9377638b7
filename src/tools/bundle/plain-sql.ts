import { requireNoLeakedSetting, requireRunnable } from '../../core/engine/admit.ts';
import { checkMode, type DeployOptions, planOf } from '../../core/engine/deploy.ts';
import { type Gate, sessionStartOf } from '../../core/engine/gate.ts';
import { Hooks } from '../../core/engine/hooks.ts';
import { ReceiptKeeper } from '../../core/engine/receipts/keeper.ts';
import type { Site } from '../../core/engine/runner/job.ts';
import { liftOfLockTimeout } from '../../core/engine/runner/retries.ts';
import { runAndCommit, runSection } from '../../core/engine/runner/run-section.ts';
import { type Task, tasksOf } from '../../core/engine/task.ts';
import { openingForRun, type Workspace, withWorkspace } from '../../core/engine/workspace.ts';
import { GomisqlError } from '../../core/errors.ts';
import type { Node } from '../../core/plan/graph.ts';
import { planMarks } from '../../core/plan/plans.ts';
import { includedGuards } from '../../core/project/included.ts';
import { effectsOf, problemAt, type Section } from '../../core/project/section.ts';
import { unitsOf } from '../../core/project/units.ts';
import type { Effect } from '../../core/sql/effect.ts';
import { guardsIn } from '../../core/sql/legs.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import { toolDriverOf } from '../databases/index.ts';
import { ScriptWriter } from './script-writer.ts';

/** The pending Deploys as one script for the client. It takes no lock and runs no Verify. */
export function planAsSql(options: DeployOptions): Promise<string> {
  return withWorkspace(openingForRun({ ...options, dryRun: true }), async (workspace) => {
    const { target, graph } = workspace;
    checkMode(workspace, options);
    const [hook] = new Hooks(options, target, graph).all;
    if (hook) throw new GomisqlError('failed', `refusing --sql: plain SQL cannot run the hook ${hook.label}`);
    const { plan, states, resumes, disturbed } = await planOf(workspace, options);
    const tasks = tasksOf(plan, 'deploy', resumes);
    requireRunnable(workspace, tasks);
    requireNoLeakedSetting(tasks, target.syntax, '--sql');
    const isInRoutines = graph.order.some(storesFail);
    for (const task of tasks) requirePlain(task, target.syntax, isInRoutines);
    const marks = planMarks(graph, states);
    const receipts = new ReceiptKeeper(workspace, states, true);
    const preparation = await receipts.preparation([...marks, ...plan]);
    if (plan.length + marks.length === 0 && !preparation) return '';

    const writer = startScript(workspace, await hasSessionCode(workspace, plan));
    if (options.atomic) await writer.begin();
    if (preparation)
      writer.text += `-- The receipts that are there are checked, and brought up to date\n${preparation}\n`;
    for (const node of marks)
      writer.text += `-- ${node.name} is deployed, and gets its receipt\n${receipts.sql.marking(node)}\n`;
    for (const node of disturbed) writer.text += `-- ${node.name} is to run again\n${receipts.sql.doubting(node)}\n`;
    let hasNewTables = false;
    for (const task of tasks) {
      writer.text += `-- ${task.node.name}\n`;
      await writeDeploy({ ...workspace, writer }, task, receipts, hasNewTables);
      hasNewTables ||= !task.section.nested;
      if (task !== tasks.at(-1)) writer.text += '\n';
    }
    if (receipts.restriction)
      writer.text += `\n-- Only those who deploy may change the counter\n${receipts.restriction}`;
    if (options.atomic) await writer.commit();
    const { reset = '', reconnects } = target.driver?.sessions ?? {};
    // A client that lacks the command must fail before any work, and not after some.
    const trial =
      reconnects && writer.text.includes(`\n${reset}`)
        ? `${reset}-- Oracle's newer clients need --commands for that.\n`
        : '';
    // Nothing in a script can make such a client stop.
    const caution = reconnects
      ? '-- Pipe this into the client. With source or --force, it would go on after an error.\n'
      : '';
    return trial + caution + writer.text.trimStart();
  });
}

/** Whether it makes a routine or a view that may print #FAIL. */
function storesFail({ deploy }: Node): boolean {
  const holdsCode = ({ type }: Effect): boolean => /^(?:view|function|procedure)$/.test(type);
  return !!deploy?.text.includes('#FAIL') && effectsOf(deploy).some(holdsCode);
}

function requirePlain({ node, section, resumed }: Task, syntax: Syntax, isInRoutines: boolean): void {
  const refusal = (what: string): GomisqlError =>
    new GomisqlError('failed', `refusing --sql: plain SQL cannot ${what} ${node.name}`);
  if (section.batch) throw refusal('run the ranges of');
  if (section.program) throw refusal('run the program of');
  if (resumed) throw refusal('go on with');
  const [guard] = [...guardsIn(section.text, syntax, isInRoutines), ...includedGuards(section.text, syntax)];
  if (!guard) return;
  const problem = {
    message: 'the client would go on after a row with #FAIL',
    hint: 'deploy it with gomisql or a bundle',
  };
  throw Object.assign(refusal('stop at a #FAIL of'), { problems: [problemAt(section, guard.at, problem)] });
}

/** Whether the database has a trigger or a function that may keep something in the session, or the plan may make one. */
async function hasSessionCode({ database, target }: Workspace, plan: Node[]): Promise<boolean> {
  const question = target.driver?.sessions.listSessionCode?.(false);
  const effects = plan.flatMap(({ deploy }) => (deploy ? effectsOf(deploy) : []));
  if (!question || effects.some(({ type }) => type === 'function' || type === 'trigger')) return !!question;
  return !!(await database.query(question, 'look at the routines'));
}

function startScript(gate: Gate, fearsCode: boolean): ScriptWriter {
  const { target } = gate;
  const driver = target.driver && toolDriverOf(target);
  const parameters = target.parameters && driver?.sessions.setParameters(target.parameters);
  const start = (driver?.shell.encoding ?? '') + (parameters ?? '') + sessionStartOf(gate);
  const reset = driver?.sessions.reset ? driver.sessions.reset + start : '';
  const undo = (section: Section): string => driver?.sessions.undo?.(section, start) ?? '';
  const writer = new ScriptWriter({ tidy: driver?.shell.tidy(start) ?? '', reset, undo, fearsCode });
  writer.text = `${driver?.shell.strict ?? ''}${start}\n`;
  return writer;
}

async function writeDeploy(site: Site, task: Task, receipts: ReceiptKeeper, hasNewTables: boolean): Promise<void> {
  const isPartOfWhole = site.writer.inTransaction;
  // Only as it was written does a section undo its own setup.
  const section = task.section.setup && !isPartOfWhole ? { ...task.section, nested: undefined } : task.section;
  // The database cannot say yet whether a table that this script makes will have transactions.
  const mayEscape = hasNewTables && !task.node.receipt && section.nested && site.target.driver?.receipts.marker;
  const receipt = receipts.momentsOf(task, mayEscape ? 'in part' : await receipts.undoingOf({ ...task, section }));
  const job = { name: task.node.name, section: { ...section, script: patientScriptOf(site, section) }, receipt };
  if (isPartOfWhole) {
    await runSection(site, job);
    await site.writer.tidy();
    receipt.keep();
  } else await runAndCommit(site, job);
  await receipts.renewWitnesses(site.writer, task);
}

function patientScriptOf(site: Site, section: Section): string[] {
  const units = section.nested || !site.retries ? [] : unitsOf(section, site.target.syntax);
  const lifts = units.map((unit) => liftOfLockTimeout(site, section, unit));
  if (!lifts.some(Boolean)) return section.script;
  return units.flatMap(({ script }, at) => [lifts[at]?.before ?? '', ...script, lifts[at]?.after ?? '']);
}
