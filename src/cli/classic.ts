import type { Event, MigrationStatus } from '../core/engine/options.ts';
import { countsAsDeployed } from '../core/plan/states.ts';

/** The shell script's result lines, which scripts may be reading. */
export const classicLine = (text: string): string => `  **  ${text}`;

export function classicStatus(migrations: MigrationStatus[], justDeployed: string[] = []): string {
  const installed = new Set(justDeployed);
  for (const { name, state } of migrations) if (countsAsDeployed(state)) installed.add(name);
  const names = (wanted: boolean): string =>
    migrations.flatMap(({ name }) => (installed.has(name) === wanted ? [name] : [])).join(' ');
  return [
    classicLine(names(true) ? `Installed migrations:\n${names(true)}` : 'No migrations installed.'),
    classicLine(names(false) ? `Available migrations:\n${names(false)}` : 'All available migrations are deployed.'),
  ].join('\n');
}

export function classicEvent(event: Event): string | undefined {
  if (event.type === 'done')
    return classicLine(`${event.action === 'deploy' ? 'Successfully deployed' : 'Reverted'}: ${event.name}`);
  if (event.type !== 'blocked') return undefined;
  return classicLine(
    `NOT REVERTING, some installed migrations depend on ${event.names.join(' ')}:\n${event.dependents.join('\n')}`,
  );
}
