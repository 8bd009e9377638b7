import type { Difference } from '../tools/authoring/diff.ts';
import type { Terminal } from './terminal.ts';

const COLOURS = { added: 'green', removed: 'red', changed: 'yellow' } as const;

/** One a line. */
export function showDifferences(
  differences: Pick<Difference, 'change' | 'label' | 'detail'>[],
  terminal: Terminal,
  most = differences.length,
): string {
  const lines = differences
    .slice(0, most)
    .map(
      ({ change, label, detail }) =>
        `${terminal.paint(COLOURS[change], change)} ${label}${detail ? `: ${detail}` : ''}`,
    );
  return [...lines, ...(differences.length > most ? [`and ${differences.length - most} more`] : [])].join('\n');
}
