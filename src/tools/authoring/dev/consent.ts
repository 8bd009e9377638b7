// Asks before a plan takes rows or values from the development database.

import type { RunOptions } from '../../../core/engine/options.ts';
import { GomisqlError } from '../../../core/errors.ts';
import type { Graph, Node } from '../../../core/plan/graph.ts';
import { countsAsDeployed } from '../../../core/plan/states.ts';
import type { Section } from '../../../core/project/section.ts';
import { readCatalog } from '../../catalog/read.ts';
import { withSchema } from '../../scratch/lend.ts';
import { contentOf, findIn, type NamedSection, threatsOf } from './losses.ts';
import type { Round } from './round.ts';

/** The user has not agreed, which is no reason to start over. */
export class NoConsent extends GomisqlError {}

/** What a deploy or a revert on this graph needs among its options. */
export function askingFirst(round: Round, graph: Graph): Required<Pick<RunOptions, 'onEvent' | 'confirm'>> {
  const { options } = round;
  let had: Node[] = [];
  return {
    onEvent(event) {
      if (event.type === 'surveyed') {
        const names = new Set(event.migrations.flatMap(({ name, state }) => (countsAsDeployed(state) ? name : [])));
        had = graph.order.filter(({ name, always }) => names.has(name) && always !== 'last');
      }
      options.onEvent?.(event);
    },
    async confirm(plan) {
      const steps = plan.flatMap(({ name, action, always }): NamedSection | [] =>
        always && round.notes.isOwnDatabase ? [] : { name, section: graph.byName.get(name)?.[action] as Section },
      );
      const hasRows = had.some(({ always }) => !always);
      if (hasRows && !options.allowDrop) await requireConsent(round, had, steps, `${plan[0]?.action}ing`);
      return true;
    },
  };
}

async function requireConsent(round: Round, had: Node[], steps: NamedSection[], doing: string): Promise<void> {
  const { options, allowed } = round;
  const threats = (await threatsOf(round, had, steps)).filter(({ what }) => !allowed.has(what));
  if (threats.length === 0) return;
  const losses = await withSchema({ ...options, names: [], live: true }, async (session, driver) => {
    const catalog = await readCatalog(session, driver);
    const found: string[] = [];
    for (const { object, what, by } of threats) {
      const own = findIn(catalog, object);
      const content = own && (await contentOf(session, own, driver.syntax));
      if (content) found.push(`${doing} ${by} ${what}, which holds ${content}`);
    }
    return found;
  });
  if (losses.length === 0 || (await options.confirm?.(losses))) return;
  if (options.confirm) throw new NoConsent('failed', 'cancelled, so the database does not match the files yet');
  throw new NoConsent('failed', 'this would lose data, so the database does not match the files yet', {
    problems: losses.map((message) => ({ message })),
    hint: 'if the data may go, add -y',
  });
}
